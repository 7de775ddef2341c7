"""Read `@NFA-explicit` and `@NFA-bits`."""

import re
from collections.abc import Iterator

import numpy as np

from semiring import BOOLEAN
from semiring._algebra import traits_of

from ..._core import Machine
from ..assembly import named_columns
from ..options import Options
from ..source import Source
from ..unweighted import assemble_unweighted, from_tokens
from ..values import shown, typed_names
from .bits import expanded
from .tokens import CONSTANTS, OPERATORS, Statement, sections, unquoted

_KEYS = "%Initial", "%Final", "%Epsilon", "%States", "%States-enum", "%Alphabet-enum"
_IGNORED_KEY = re.compile(r"%(Alphabet|States|Name).*")


def entries(source: Source, options: Options) -> Iterator[tuple[str, Machine]]:
    """The automaton of each section, with its position for a key."""
    for position, section in enumerate(sections(source)):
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
        if tokens[0] in keys:
            keys[tokens[0]].append(Statement(line, tokens[1:]))
        elif len(tokens) == 3 and CONSTANTS.get(tokens[1]) is False and tokens[2] in CONSTANTS:
            declared.append(unquoted(tokens[0]))  # how Mata's converters say that no arc leaves it
        elif _is_arc(tokens, has_bits=has_bits):
            moves.append((unquoted(tokens[0]), unquoted(tokens[-1])))
            labels.append(Statement(line, tokens[1:-1]))
        elif not _IGNORED_KEY.fullmatch(tokens[0]):
            found = shown(" ".join(tokens))
            raise source.error(f"expected `source label target` or a known key, not {found}", line)
    declared = _names(keys, "%States", "%States-enum", "%Initial", "%Final") + declared
    states = list(dict.fromkeys([*declared, *(state for move in moves for state in move)]))
    initial, final = (_members(source, keys[key], states) for key in ("%Initial", "%Final"))
    if not has_bits:
        arcs = [(p, unquoted(x.tokens[0]), q) for (p, q), x in zip(moves, labels, strict=True)]
        silent = set(_names(keys, "%Epsilon"))
        return from_tokens(source, arcs, (initial, final), states, silent, options)
    if keys["%Epsilon"] or options.epsilon is not None:
        raise source.error("ε is not supported in @NFA-bits", line)
    track, counts = expanded(source, labels, options.bits, _names(keys, "%Alphabet-enum"))
    name, ring = typed_names(states), traits_of(BOOLEAN)
    ends = [dict.fromkeys(map(name.get, names), True) for names in (initial, final)]
    unlabelled = [(name[p], None, name[q]) for p, q in moves]
    columns = named_columns(ring, unlabelled, None, ends[0], ends[1], list(name.values()))
    columns = columns._replace(
        sources=columns.sources.repeat(counts),
        tracks=[track],
        targets=columns.targets.repeat(counts),
        weights=np.ones(counts.sum(), bool),
    )
    return assemble_unweighted(source, columns, options)


def _is_arc(tokens: list[str], *, has_bits: bool) -> bool:
    if tokens[0][0] == "%" or len(tokens) < 3 or (len(tokens) > 3 and not has_bits):
        return False
    names = [tokens[0], tokens[-1]] if has_bits else tokens
    is_constant = tokens[-1] in CONSTANTS if has_bits else "\\true" in names or "\\false" in names
    return OPERATORS.isdisjoint(names) and not is_constant


def _names(keys: dict[str, list[Statement]], *wanted: str) -> list[str]:
    tokens = (token for key in wanted for statement in keys[key] for token in statement.tokens)
    return [unquoted(x) for x in tokens if x not in OPERATORS and x not in CONSTANTS]


def _members(source: Source, statements: list[Statement], states: list[str]) -> list[str]:
    """A list of states may be `q1 q2`, `q1 | q2`, or `!q1 & !q2` for all the others."""
    found: set[str] = set()
    for line, tokens in statements:
        if len(tokens) == 1 and tokens[0] in CONSTANTS:
            found |= set(states if CONSTANTS[tokens[0]] else ())
            continue
        shape = "".join(x if x in OPERATORS else "c" if x in CONSTANTS else "q" for x in tokens)
        if "!(" in shape or not re.fullmatch(r"q*|q(\|q)*|!q(&!q)*", re.sub("[()]", "", shape)):
            raise source.error("expected states as `q1 q2`, `q1 | q2` or `!q1 & !q2`", line)
        names = {unquoted(token) for token in tokens if token not in OPERATORS}
        found |= set(states) - names if "!" in shape else names
    return [state for state in states if state in found]
