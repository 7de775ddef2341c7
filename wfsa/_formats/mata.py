"""Mata's `@NFA-explicit` format: `%Initial`, `%Final`, and arcs `source label target`."""

import re
from collections.abc import Iterator

from .._core import Machine
from .assembly import shown
from .options import Options
from .source import Source
from .unweighted import from_tokens, numbered_arcs, to_tokens

_TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|#.*|[!&|()"]|[^\s!&|()"#]+')
_OPERATORS = frozenset('!&|()"')
_CONSTANTS = {"true": True, "\\true": True, "false": False, "\\false": False}
_IGNORED_KEYS = ("%Alphabet", "%States", "%Name")


def read(source: Source, options: Options) -> Machine:
    """A list of states may be `q1 q2`, `q1 | q2`, or `!q1 & !q2` for all the others."""
    statements = _statements(source)
    line, tokens = next(statements, (1, []))
    if tokens not in (["@NFA-explicit"], ["@NFA"]):
        formulas = ", whose labels are formulas" if tokens == ["@NFA-bits"] else ""
        raise source.error(f"expected @NFA-explicit, not {shown(' '.join(tokens))}{formulas}", line)
    arcs: list[tuple[str, str, str]] = []
    sets: dict[str, list[tuple[bool, list[str]]]] = {"%Initial": [], "%Final": [], "%Epsilon": []}
    declared: list[str] = []
    for line, (key, *values) in statements:
        if key in sets:
            sets[key].append(_state_set(source, values, line))
        elif key in ("%States", "%States-enum"):
            declared += map(_name, values)
        elif key[0] == "@":
            raise source.error("expected one automaton, but a second begins here", line)
        elif key[0] != "%" and len(values) == 2 and _OPERATORS.isdisjoint([key, *values]):
            arcs.append((_name(key), _name(values[0]), _name(values[1])))
        elif not key.startswith(_IGNORED_KEYS):
            found = shown(" ".join([key, *values]))
            raise source.error(f"expected `source label target` or a known key, not {found}", line)
    declared += [q for key in ("%Initial", "%Final") for _, names in sets[key] for q in names]
    states = dict.fromkeys([*declared, *(q for p, _, t in arcs for q in (p, t))])

    def members(key: str) -> list[str]:
        found = {
            q
            for is_others, names in sets[key]
            for q in (states.keys() - names if is_others else names)
        }
        return [state for state in states if state in found]

    silent = {name for _, names in sets["%Epsilon"] for name in names}
    return from_tokens(
        source, arcs, (members("%Initial"), members("%Final")), declared, silent, options
    )


def _statements(source: Source) -> Iterator[tuple[int, list[str]]]:
    """The tokens of each line, without comments. A backslash continues a line."""
    tokens: list[str] = []
    for number, line in source.lines():
        tokens += [token for token in _TOKEN.findall(line.removesuffix("\\")) if token[0] != "#"]
        if tokens and not line.endswith("\\"):
            yield number, tokens
            tokens = []
    if tokens:
        yield number, tokens


def _name(token: str) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1]) if token[0] == '"' else token


def _state_set(source: Source, tokens: list[str], line: int) -> tuple[bool, list[str]]:
    """Whether the set is all states but some, and those that are named."""
    if len(tokens) == 1 and tokens[0] in _CONSTANTS:
        return _CONSTANTS[tokens[0]], []
    shape = "".join(token if token in _OPERATORS else "q" for token in tokens)
    if not re.fullmatch(r"q*|q(\|q)*|!q(&!q)*", shape):
        raise source.error("expected states as `q1 q2`, `q1 | q2` or `!q1 & !q2`", line)
    return shape.startswith("!"), [_name(token) for token in tokens if token not in _OPERATORS]


def write(a: Machine) -> Iterator[bytes]:
    """Labels that are not plain words are quoted."""
    states, labels = to_tokens(a, "Mata's format", r'[\x00-\x1f"\\]', "q")
    states = [f'"{name}"' if name in _CONSTANTS else name for name in states]
    labels = [label if re.fullmatch(r"[\w-]+", label) else f'"{label}"' for label in labels]
    yield b"@NFA-explicit\n%Alphabet-auto\n"
    for key, numbers in ("%Initial", a.start), ("%Final", a.ends):
        yield f"{' '.join([key, *(states[q] for q in numbers)])}\n".encode()
    for p, x, q in numbered_arcs(a):
        yield f"{states[p]} {labels[x]} {states[q]}\n".encode()
