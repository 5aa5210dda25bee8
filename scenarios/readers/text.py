"""The one place where users' bytes become text."""

import codecs
import gzip
import io
import re
import zlib

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError
from ifco.scenarios.files import too_large

WESTERN = "cp1252"
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, name: str, code_page: str | None = None) -> tuple[str, list[str]]:
    """Text with plain line ends, and a warning if its code page had to be assumed."""
    data, doubts = _unpacked(data, name), []
    encoding, code_page = _wide_encoding(data), code_page or _declared(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} is cut off or damaged: it is not valid {encoding}") from None
        text = _legacy(data, name, code_page) if code_page else _western(data)
        if not code_page:
            doubts = [
                f"{name} is not Unicode; if its text looks wrong as {WESTERN}, set "
                'layout.encoding, such as "cp1250", "cp1251" (Cyrillic) or "gbk" (Chinese)'
            ]
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name} is not a text file: line {line} has a NUL character")
    return text, doubts


def _unpacked(data: bytes, name: str) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name} is a cut-off or damaged gzip file") from None
    if len(data) > limits.FILE_BYTES:
        raise too_large(f"{name}, unpacked,", limits.FILE_BYTES)
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators leave every other byte zero.
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 3 > 3 * others.count(0):
            return encoding
    return None


def _declared(data: bytes) -> str | None:
    """The code page that an XML file names."""
    known = rb"iso-8859-(?:[1-9]|15)|(?:windows-|cp)125[0-8]|gbk|gb2312|big5|shift_jis|euc-kr"
    named = re.match(rb"(?i)\s*<\?xml[^>]*encoding=.(" + known + rb")[\"']", data)
    return named[1].decode() if named else None


def _western(data: bytes) -> str:
    """Windows' Western code page, throughout or for the few stray bytes of a UTF-8 file."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(data) - len(text.encode("utf-8", "ignore"))
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * strays:
        return data.decode(WESTERN, "replace")
    return text.translate(
        {0xDC00 + b: bytes([b]).decode(WESTERN, "replace") for b in range(128, 256)}
    )


def _legacy(data: bytes, name: str, code_page: str) -> str:
    try:
        return data.decode(code_page)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}, line {line}: not valid in the encoding {code_page}") from None
