"""Keys of `custom` that a user's code does not read, found from its source before any work."""

import ast
from collections.abc import Iterable, Iterator

from ifco.scenarios.errors import suggestion


def unread(keys: Iterable[str], sources: Iterable[bytes]) -> Iterator[str]:
    """A warning for each. There is none if the code makes up keys, or passes the table on."""
    try:
        nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    except (SyntaxError, ValueError, RecursionError):
        return
    tables = {"custom"}
    for node in nodes:
        if isinstance(node, ast.Assign) and _name(node.value) in tables:
            tables |= set(map(_name, node.targets)) - {"?"}
    uses = sum(_name(node) in tables and not _is_assigned(node) for node in nodes)
    if not nodes or uses > sum(_name(_plainly_used(node)) in tables for node in nodes):
        return
    constants = (node.value for node in nodes if isinstance(node, ast.Constant))
    spelt = sorted({value for value in constants if isinstance(value, str)})
    for key in sorted(set(keys).difference(spelt)):
        yield f"custom.{key} has no effect, as your code never reads it{suggestion(key, spelt)}"


def _name(node: ast.AST | None) -> str:
    return str(getattr(node, "attr", None) or getattr(node, "id", "?"))


def _is_assigned(node: ast.AST) -> bool:
    return isinstance(getattr(node, "ctx", None), ast.Store)


def _plainly_used(node: ast.AST) -> ast.AST | None:
    """What a node looks up a literal key in, or gives another name."""
    match node:
        case (
            ast.Subscript(table, ast.Constant())
            | ast.Call(ast.Attribute(table, "get"), [ast.Constant(), *_])
            | ast.Compare(ast.Constant(), [ast.In() | ast.NotIn()], [table])
            | ast.Assign([ast.Name() | ast.Attribute()], table)
        ):
            return table
    return None
