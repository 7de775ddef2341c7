"""Mata's formats for NFAs: `%Initial`, `%Final`, and arcs `source label target`.

In `@NFA-explicit` a label is a letter. In `@NFA-bits` it is a Boolean formula, which stands for the
assignments that satisfy it. Such a letter is named by its true variables, so that it does not
depend on which formulas a file happens to have.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from semiring import BOOLEAN
from semiring._algebra import traits_of
from semiring._runtime import Array

from .._core import Label, Machine, renumbered
from .assembly import LabelColumn, named_columns
from .options import Entries, Options, WriteOptions, WrittenEntries
from .source import Source
from .symbols import used_letters
from .text import shown, typed_names
from .unweighted import assemble_unweighted, from_tokens, numbered_arcs, to_tokens

_KEYS = "%Initial", "%Final", "%Epsilon", "%States", "%States-enum", "%Alphabet-enum"
_EPSILON = str(2**32 - 1)
_IGNORED_KEY = re.compile(r"%(Alphabet|States|Name).*")
_OPERATORS = frozenset("!&|()")
_CONSTANTS = {"true": True, "\\true": True, "false": False, "\\false": False}
_TOKEN = re.compile(r'"(?:\\.|[^"\\])*+"?|#.*|[!&|()]|[^ \t!&|()"]+')
_MAX_VARIABLES = 24
_NUMBERED = re.compile(r"a(0|[1-9][0-9]?)")
_PRECEDENCE = {"(": 0, "|": 1, "&": 2, "!": 3}
_BYTES_PER_ARC, _BYTES_PER_LETTER = 80, 200


class Statement(NamedTuple):
    """The tokens of a line and its continuations. Quotes are still on."""

    line: int
    tokens: list[str]


def entries(source: Source, options: Options) -> Entries:
    """The automaton of each section, with its position for a key."""
    for position, section in enumerate(_sections(source)):
        yield str(position), _automaton(source, section, options)


def _automaton(source: Source, section: list[Statement], options: Options) -> Machine:
    (line, kind), *statements = section
    if kind not in (["@NFA-explicit"], ["@NFA"], ["@NFA-bits"]):
        raise source.error(
            f"expected @NFA-explicit or @NFA-bits, not {shown(' '.join(kind))}", line
        )
    has_bits = kind == ["@NFA-bits"]
    keys: dict[str, list[Statement]] = {key: [] for key in _KEYS}
    moves, labels, declared = [], [], []
    for line, tokens in statements:
        source.limits.check()
        if tokens[0] in keys:
            keys[tokens[0]].append(Statement(line, tokens[1:]))
        elif len(tokens) == 3 and _CONSTANTS.get(tokens[1]) is False and tokens[2] in _CONSTANTS:
            declared.append(_unquoted(tokens[0]))  # how Mata's converters say that no arc leaves it
        elif _is_arc(tokens, has_bits=has_bits):
            moves.append((_unquoted(tokens[0]), _unquoted(tokens[-1])))
            labels.append(Statement(line, tokens[1:-1]))
        elif not _IGNORED_KEY.fullmatch(tokens[0]):
            found = shown(" ".join(tokens))
            raise source.error(f"expected `source label target` or a known key, not {found}", line)
    declared = _names(keys, "%States", "%States-enum", "%Initial", "%Final") + declared
    states = list(dict.fromkeys([*declared, *(state for move in moves for state in move)]))
    initial, final = (_members(source, keys[key], states) for key in ("%Initial", "%Final"))
    if not has_bits:
        arcs = [(p, _unquoted(x.tokens[0]), q) for (p, q), x in zip(moves, labels, strict=True)]
        epsilons = {_EPSILON, *_names(keys, "%Epsilon")}
        return from_tokens(source, arcs, (initial, final), states, epsilons, options)
    if keys["%Epsilon"] or options.epsilon is not None:
        raise source.error("ε is not supported in @NFA-bits", line)
    letters, counts = _expanded(source, labels, options.bits, _names(keys, "%Alphabet-enum"))
    name, ring = typed_names(states), traits_of(BOOLEAN)
    ends = [dict.fromkeys(map(name.get, names), True) for names in (initial, final)]
    unlabelled = [(name[p], None, name[q]) for p, q in moves]
    columns = named_columns(ring, unlabelled, None, ends[0], ends[1], list(name.values()))
    columns = columns._replace(
        sources=columns.sources.repeat(counts),
        label_columns=[letters],
        targets=columns.targets.repeat(counts),
        weights=np.ones(counts.sum(), bool),
    )
    return assemble_unweighted(source, columns, options)


def _is_arc(tokens: list[str], *, has_bits: bool) -> bool:
    if tokens[0][0] == "%" or len(tokens) < 3 or (len(tokens) > 3 and not has_bits):
        return False
    names = [tokens[0], tokens[-1]] if has_bits else tokens
    is_constant = tokens[-1] in _CONSTANTS if has_bits else "\\true" in names or "\\false" in names
    return _OPERATORS.isdisjoint(names) and not is_constant


def _names(keys: dict[str, list[Statement]], *wanted: str) -> list[str]:
    tokens = (token for key in wanted for statement in keys[key] for token in statement.tokens)
    return [_unquoted(x) for x in tokens if x not in _OPERATORS and x not in _CONSTANTS]


def _members(source: Source, statements: list[Statement], states: list[str]) -> list[str]:
    """A list of states may be `q1 q2`, `q1 | q2`, or `!q1 & !q2` for all the others."""
    found: set[str] = set()
    for line, tokens in statements:
        if len(tokens) == 1 and tokens[0] in _CONSTANTS:
            found |= set(states if _CONSTANTS[tokens[0]] else ())
            continue
        shape = "".join(x if x in _OPERATORS else "c" if x in _CONSTANTS else "q" for x in tokens)
        if "!(" in shape or not re.fullmatch(r"q*|q(\|q)*|!q(&!q)*", re.sub("[()]", "", shape)):
            raise source.error("expected states as `q1 q2`, `q1 | q2` or `!q1 & !q2`", line)
        names = {_unquoted(token) for token in tokens if token not in _OPERATORS}
        found |= set(states) - names if "!" in shape else names
    return [state for state in states if state in found]


def _sections(source: Source) -> Iterator[list[Statement]]:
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
        if found and found[-1][0] == '"' and not re.fullmatch(r'"(?:\\.|[^"\\])*+"', found[-1]):
            raise source.error("expected a closing quote", number)
        has_comment = bool(found) and found[-1][0] == "#"
        tokens += found[:-1] if has_comment else found
        if tokens and (has_comment or not line.endswith("\\")):
            yield Statement(number, tokens)
            tokens = []
    if tokens:
        yield Statement(number, tokens)


def _unquoted(token: str) -> str:
    """The name that a token stands for."""
    return token[1:-1].replace('\\"', '"') if token[0] == '"' else token


# Formulas over bits


def _expanded(
    source: Source, formulas: list[Statement], given: Sequence[str] | None, declared: list[str]
) -> tuple[LabelColumn, Array]:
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
    return LabelColumn(_letters(source, used, variables), column), counts


def _variables(
    source: Source,
    formulas: dict[tuple[str, ...], int],
    given: Sequence[str] | None,
    declared: list[str],
) -> list[str]:
    """In the order of the bits of an assignment."""
    lines = {
        _unquoted(token): line
        for tokens, line in formulas.items()
        for token in tokens
        if token not in _OPERATORS and token not in _CONSTANTS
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
    """The assignments that satisfy a formula, or None if it is malformed.

    It is evaluated on all assignments at once, as an int with a bit for each.
    """
    values: list[int] = []
    pending, wants_value = ["("], True
    for token in (*tokens, ")"):
        if not pending or wants_value == (token in ("&", "|", ")")):
            return None
        if token in ("!", "("):
            pending.append(token)
        elif wants_value:
            constant = _CONSTANTS.get(token)
            values.append(tables[_unquoted(token)] if constant is None else everything * constant)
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


# Writing


def write(a: Machine, options: WriteOptions) -> Iterator[bytes]:
    """Labels that are not plain words are quoted, though Mata sees an operator even in quotes.

    Mata takes a leading q for the mark of a state, and n for that of a node, and drops it. So all
    states must have the q, and labels that have either must be declared.
    """
    forbidden = rf'[\x00-\x1f"\\]|^[!&|]|^([()]|{_EPSILON})$'
    states, labels = to_tokens(a, "Mata's format", forbidden, "q", r"q\w+")
    taken = set(labels)
    while not taken.isdisjoint(states):
        states = [f"{state}_" for state in states]
    states, labels = list(map(_token, states)), list(map(_token, labels))
    used = [str(letter) for letter in used_letters(a, 0)]
    is_marked = any(letter[0] in "qn" for letter in used)
    alphabet = " ".join(["enum", *map(_token, used)]) if is_marked else "auto"
    yield f"@NFA-explicit\n%Alphabet-{alphabet}\n".encode()
    for key, numbers in ("%Initial", a.start), ("%Final", a.ends):
        yield f"{' '.join([key, *(states[q] for q in numbers)])}\n".encode()
    for p, x, q in numbered_arcs(a):
        yield f"{states[p]} {labels[x]} {states[q]}\n".encode()


def join(entries: WrittenEntries) -> Iterator[bytes]:
    """Sections follow one another, and have no keys."""
    chunks = (chunk for _, section in entries for chunk in section)
    if (first := next(chunks, None)) is None:
        raise ValueError("Mata's format holds at least one automaton, unlike .far and .ark")
    yield first
    yield from chunks


def _token(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name) and name not in _CONSTANTS else f'"{name}"'
