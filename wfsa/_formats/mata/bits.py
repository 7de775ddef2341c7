"""The labels of `@NFA-bits`: Boolean formulas, each of which stands for a set of letters.

A letter is an assignment to the variables. It is named by those that are true, so that it does not
depend on which formulas a file happens to have. A formula is evaluated on all assignments at once,
as an int with a bit for each.
"""

import re
from collections.abc import Sequence

import numpy as np

from semiring._runtime import Array

from ..._core import Label, renumbered
from ..assembly import Track
from ..source import Source
from ..values import shown
from .tokens import CONSTANTS, OPERATORS, Statement, unquoted

_MAX_VARIABLES = 24
_NUMBERED = re.compile(r"a(0|[1-9][0-9]?)")
_PRECEDENCE = {"(": 0, "|": 1, "&": 2, "!": 3}
_BYTES_PER_ARC, _BYTES_PER_LETTER = 80, 200


def expanded(
    source: Source, formulas: list[Statement], given: Sequence[str] | None, declared: list[str]
) -> tuple[Track, Array]:
    """The letters of all formulas in a row, and how many each has."""
    distinct = {tuple(tokens): line for line, tokens in reversed(formulas)}
    variables = _variables(source, distinct, given, declared)
    tables, size = _truth_tables(variables, source), 1 << len(variables)
    assignments = {}
    for tokens, line in distinct.items():
        source.limits.check()
        if (truth := _evaluated(tokens, tables, (1 << size) - 1)) is None:
            raise source.error(f"expected a formula over bits, not {shown(' '.join(tokens))}", line)
        source.limits.claim(8 * truth.bit_count())
        packed = np.frombuffer(truth.to_bytes((size + 7) // 8, "little"), np.uint8)
        assignments[tokens] = np.flatnonzero(np.unpackbits(packed, bitorder="little"))
    rows = [assignments[tuple(tokens)] for _, tokens in formulas]
    counts = np.array(list(map(len, rows)), np.int64)
    source.limits.claim(_BYTES_PER_ARC * (total := int(counts.sum())))
    source.limits.claim(_BYTES_PER_LETTER * min(total, size))
    used, column = renumbered(np.concatenate([np.empty(0, np.int64), *rows]))
    return Track(_letters(source, used, variables), column), counts


def _variables(
    source: Source,
    formulas: dict[tuple[str, ...], int],
    given: Sequence[str] | None,
    declared: list[str],
) -> list[str]:
    """In the order of the bits of an assignment."""
    lines = {
        unquoted(token): line
        for tokens, line in formulas.items()
        for token in tokens
        if token not in OPERATORS and token not in CONSTANTS
    }
    if isinstance(given, str):
        raise TypeError('bits must list the variables, as in ["a0", "a1"]')
    if given is not None and (unknown := sorted(lines.keys() - given)):
        raise source.error(f"the variable {shown(unknown[0])} is not in `bits`", lines[unknown[0]])
    variables = sorted({*lines, *declared, *(given or ())})
    if formulas and not variables and given is None:
        message = "no formula has a variable, so the letters are unknown. List them as `bits`."
        raise source.error(message, min(formulas.values()))
    if len(variables) > _MAX_VARIABLES:
        raise source.error(
            f"there are {len(variables)} variables, but the letters of at most {_MAX_VARIABLES} "
            "can be listed"
        )
    return variables


def _truth_tables(variables: list[str], source: Source) -> dict[str, int]:
    """The assignments in which each variable is true."""
    source.limits.claim((len(variables) + 8) << len(variables) >> 3)
    tables: dict[str, int] = {}
    for position, variable in enumerate(variables):
        half = 1 << position
        tables = {name: table << half | table for name, table in tables.items()}
        tables[variable] = ((1 << half) - 1) << half
    return tables


def _evaluated(tokens: Sequence[str], tables: dict[str, int], everything: int) -> int | None:
    """The assignments that satisfy a formula, or None if it is malformed."""
    values: list[int] = []
    pending, wants_value = ["("], True
    for token in (*tokens, ")"):
        if not pending or wants_value == (token in ("&", "|", ")")) or token == '"':
            return None
        if token in ("!", "("):
            pending.append(token)
        elif wants_value:
            constant = CONSTANTS.get(token)
            values.append(tables[unquoted(token)] if constant is None else everything * constant)
            wants_value = False
        else:
            while _PRECEDENCE[pending[-1]] >= _PRECEDENCE.get(token, 1):
                operator, last = pending.pop(), values.pop()
                if operator == "!":
                    values.append(everything ^ last)
                else:
                    values[-1] = values[-1] & last if operator == "&" else values[-1] | last
            if wants_value := token != ")":
                pending.append(token)
            else:
                pending.pop()
    return None if pending else values[0]


def _letters(source: Source, assignments: Array, variables: list[str]) -> list[Label]:
    """An int with bit k for `ak`. With other names, the sorted tuple of the true ones."""
    are_numbered = all(map(_NUMBERED.fullmatch, variables))
    letters = np.empty(len(assignments), object)
    letters.fill(0 if are_numbered else ())
    part = np.empty(1, object)
    for position, name in enumerate(variables):
        source.limits.check()
        part[0] = 1 << int(name[1:]) if are_numbered else (name,)
        letters[assignments >> position & 1 == 1] += part
    return list(letters)
