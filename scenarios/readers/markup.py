"""The one place where XML is parsed. No entity is expanded, and prefixes are dropped."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ifco.scenarios.errors import InputError

LINE = " line"  # no attribute can have this name


def root_tag(text: str) -> str:
    """The outermost tag in lower case, or nothing if the text is no XML."""
    if not text.lstrip().startswith("<"):
        return ""
    tags = re.finditer(r"(?s)<!--.*?(?:-->|$)|<([^\W\d][\w:.-]*)(?=[\s>/])", text)
    return next((_local(tag[1]) for tag in tags if tag[1]), "")


def parse(
    name: str,
    text: str,
    start: Callable[[str, dict[str, str], int], object],
    builder: TreeBuilder | None = None,
) -> None:
    """Call `start` with each element's tag, attributes and line."""
    parser, blank_lines = expat.ParserCreate(), text[: text.index("<")].count("\n")

    def line() -> int:
        return parser.CurrentLineNumber + blank_lines

    def doctype(tag: str, system: str | None, public: str | None, subset: bool) -> None:
        if system or subset:
            cause = "a DOCTYPE may declare entities, which are not expanded: remove it"
            raise InputError(f"{name}, line {line()}: {cause}")

    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler = lambda tag, attributes: start(_local(tag), attributes, line())
    if builder:
        parser.EndElementHandler = lambda tag: builder.end(_local(tag))
        parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"the XML is cut off or malformed: {expat.ErrorString(error.code)}"
        raise InputError(f"{name}, line {line()}: {cause}") from None


def tree(name: str, text: str) -> Element:
    """The whole document. Each element has its line as the attribute `LINE`."""
    builder = TreeBuilder()
    parse(name, text, lambda tag, own, line: builder.start(tag, own | {LINE: str(line)}), builder)
    return builder.close()


def _local(tag: str) -> str:
    return tag.lower().rpartition(":")[2]
