"""Parse a pattern with the parser of `re`, and refuse what cannot become an automaton.

A tree is a sequence of nodes `(operator, argument)`. The parser is private to `re`, so an operator
that is not known here is refused. Its trees hold no positions: those come from a scan of the text.
"""

import importlib
import re
from collections.abc import Iterator
from typing import Any, TypeAlias

sre: Any = importlib.import_module("re._parser")

Tree: TypeAlias = Any

MAX_DEPTH = 100  # of nested groups
MAX_COPIES = 500_000  # of nodes, made by writing out counted repeats

ATOMS = sre.LITERAL, sre.NOT_LITERAL, sre.ANY, sre.IN
REPEATS = sre.MAX_REPEAT, sre.MIN_REPEAT  # greedy or lazy, they match the same words
LOOKAROUNDS = sre.ASSERT, sre.ASSERT_NOT

_UNSUPPORTED = {
    "GROUPREF": "a back-reference (it is not regular)",
    "GROUPREF_EXISTS": "a conditional group (write its two cases as alternatives)",
    "POSSESSIVE_REPEAT": "a possessive repeat (use a plain one, and a lookahead if need be)",
    "ATOMIC_GROUP": "an atomic group (use a plain one, and a lookahead if need be)",
}
_TOKENS = r"""
      \\[0-7]{3} | \\N\{[^}]*\} | \\[^1-9] | \[\^?+\]?+(?:\\.|[^\]])*+\] | \(\?\#(?:\\.|[^)])*+\)
    | (?P<GROUPREF> \\[1-9] | \(\?P=\w+\) )
    | (?P<GROUPREF_EXISTS> \(\?\(\w+\) )
    | (?P<POSSESSIVE_REPEAT> (?:[*+?] | \{[0-9]*+,?[0-9]*+\}) \+ )
    | (?P<ATOMIC_GROUP> \(\?> )
    | (?P<count> \{[0-9,]+\} ) | (?P<open> \( ) | (?P<close> \) )
"""


class PatternError(re.error, ValueError):
    """A pattern is malformed or not supported. `pos` is the position of the fault, if known."""

    __module__ = "wfsa"


def parse(pattern: str, flags: int) -> Tree:
    """The tree of a pattern, with the flags that hold for all of it in `state.flags`."""
    if pattern.count("(") > MAX_DEPTH:
        _check_depth(pattern, flags)
    try:
        tree = sre.parse(pattern, flags)
    except re.error as error:
        raise PatternError(error.msg, pattern, error.pos) from None
    except OverflowError:
        raise _too_large(pattern, flags) from None
    _check_nodes(tree, pattern, flags)
    return tree


def _check_depth(pattern: str, flags: int) -> None:
    depth = 0
    for token in _tokens(pattern, flags):
        depth += token.lastgroup in ("open", "ATOMIC_GROUP", "GROUPREF_EXISTS")
        depth -= token.lastgroup == "close"
        if depth > MAX_DEPTH:
            raise PatternError(f"groups nest more than {MAX_DEPTH} deep", pattern, token.start())


def _check_nodes(tree: Tree, pattern: str, flags: int) -> None:
    """Refuse unsupported operators, and count the copies that repeats ask for."""
    pending, total = [(tree, 1)], 0
    while pending:
        tree, copies = pending.pop()
        total += (copies - 1) * max(1, len(tree.data))
        if total > MAX_COPIES:
            raise _too_large(pattern, flags)
        for operator, argument in tree.data:
            if operator in ATOMS or operator in (sre.AT, sre.FAILURE):
                continue
            if operator in REPEATS:
                low, high, body = argument
                pending.append((body, copies * max(1, low if high == sre.MAXREPEAT else high)))
            elif operator is sre.BRANCH:
                pending += [(branch, copies) for branch in argument[1]]
            elif operator in LOOKAROUNDS and argument[0] < 0 and len({*argument[1].getwidth()}) > 1:
                raise PatternError("a lookbehind needs a fixed-width pattern", pattern)
            elif operator is sre.SUBPATTERN or operator in LOOKAROUNDS:
                pending.append((argument[-1], copies))
            else:
                raise _unsupported(str(operator), pattern, flags)


def _unsupported(operator: str, pattern: str, flags: int) -> PatternError:
    places = (token.start() for token in _tokens(pattern, flags) if token.lastgroup == operator)
    message = f"regex does not support {_UNSUPPORTED.get(operator, operator)}"
    return PatternError(message, pattern, next(places, None))


def _too_large(pattern: str, flags: int) -> PatternError:
    counts = {
        token.start(): max(map(float, re.findall(r"\d+", token[0])), default=0)
        for token in _tokens(pattern, flags)
        if token.lastgroup == "count"
    }
    return PatternError(
        f"written out, the repeats make more than {MAX_COPIES:,} copies. Use * or + for the "
        "largest count",
        pattern,
        max(counts, key=counts.__getitem__, default=None),
    )


def _tokens(pattern: str, flags: int) -> Iterator[re.Match[str]]:
    """The parts of the text that errors point to, and those that may hide look-alikes of them."""
    has_comments = flags & re.VERBOSE or re.search(r"\(\?[a-z]*x", pattern)
    return re.finditer(_TOKENS + r"| \#[^\n]*" * bool(has_comments), pattern, re.VERBOSE | re.S)
