"""Split a Mata file into sections of statements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..source import Source

OPERATORS = frozenset('!&|()"')
CONSTANTS = {"true": True, "\\true": True, "false": False, "\\false": False}
_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|#.*|[!&|()"]|[^ \t!&|()"]+')


class Statement(NamedTuple):
    """The tokens of a line and its continuations. Quotes are still on."""

    line: int
    tokens: list[str]


def sections(source: Source) -> Iterator[list[Statement]]:
    """The statements of each automaton, from the one that begins with @."""
    section: list[Statement] = []
    for statement in _statements(source):
        if section and statement.tokens[0][0] == "@":
            yield section
            section = []
        section.append(statement)
    yield section or [Statement(1, [])]


def _statements(source: Source) -> Iterator[Statement]:
    """A token that begins with # opens a comment, and a backslash continues a line."""
    tokens: list[str] = []
    for number, line in source.lines():
        found = _TOKEN.findall(line.removesuffix("\\"))
        has_comment = bool(found) and found[-1][0] == "#"
        tokens += found[:-1] if has_comment else found
        if tokens and (has_comment or not line.endswith("\\")):
            yield Statement(number, tokens)
            tokens = []
    if tokens:
        yield Statement(number, tokens)


def unquoted(token: str) -> str:
    """The name that a token stands for."""
    return re.sub(r"\\(.)", r"\1", token[1:-1]) if token[0] == '"' else token
