"""TOML as people type it. A line that TOML refuses is mended if it can mean only one thing."""

import re
import tomllib
from typing import Any

from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.readers.text import decode

TYPOGRAPHY = str.maketrans("“”„‘’−–\u00a0\u202f\u3000", '"""\'\'--   ', "\u200b")
END = r"(?=\s*(#.*)?$)"
MENDS = (
    (r"^```\w*$", lambda found: ""),
    (r"(?i)(?<==)\s*(true|false)" + END, lambda found: found[0].lower()),
    # A comma before exactly three digits may separate thousands, so that one is left to fail.
    (r"(=\s*[-+]?\d+),(?!\d{3}\b)(\d+)" + END, lambda found: f"{found[1]}.{found[2]}"),
    (r"(=\s*[-+]?)0?[.,](\d+)" + END, lambda found: f"{found[1]}0.{found[2]}"),
)
WINDOWS_PATH = re.compile(
    r'(?i)^([^#\n]*(?:_file|extends|name|solver|path_loss)\s*=\s*)"([^"\n]*)"'
)
MOST_MENDS = 500


def read_toml(data: bytes, name: str) -> dict[str, Any]:
    lines = [WINDOWS_PATH.sub(_forward_slashes, line) for line in decode(data, name)[0].split("\n")]
    for _ in range(MOST_MENDS):
        try:
            return tomllib.loads("\n".join(lines))
        except (ValueError, RecursionError) as error:
            cause, _, place = str(error).partition(" (at ")
            found = re.match(r"line (\d+)", place)
            number = int(found[1]) if found else len(lines)
        line = lines[number - 1]
        lines[number - 1] = _mended(line)
        if lines[number - 1] == line:
            break
    raise InputError(f"{name}, line {number}: not valid TOML: {cause}: {shown(line)}{_hint(line)}")


def _forward_slashes(found: re.Match[str]) -> str:
    """In "data\\new.csv" TOML would see a line break, where a folder is meant."""
    if not re.search(r"\.[A-Za-z]\w*(:\w+)?$", found[2]):
        return found[0]
    path = re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", found[2])
    return f'{found[1]}"{path}"'


def _mended(line: str) -> str:
    line = line.translate(TYPOGRAPHY)
    for pattern, replacement in MENDS:
        line = re.sub(pattern, replacement, line)
    return line


def _hint(line: str) -> str:
    value = line.partition("=")[2].strip()
    if re.fullmatch(r"[-+]?\d[\d,. ']*[, '][\d,. ']*", value):
        return "; write numbers with a decimal point and no thousands separator"
    return "; text needs quotes" if value[:1].isalpha() else ""
