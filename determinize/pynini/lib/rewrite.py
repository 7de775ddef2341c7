"""Apply a rule to a string, and read the outputs."""

import determinize
import wfsa

from .. import NO_STATE_ID, Fst, FstLike, accep, compose, shortestpath
from .._strings import TokenType

_TIE = 1e-6  # costs that differ by less are equal


class Error(Exception):
    """The rule gives the string no output, or more than the one that is asked for."""


def rewrite_lattice(string: FstLike, rule: Fst, token_type: TokenType = None) -> Fst:
    """The ε-free acceptor of a string's outputs."""
    return _paths(string, rule, token_type).project("output").rmepsilon()


def _paths(string: FstLike, rule: Fst, token_type: TokenType) -> Fst:
    paths = compose(_compiled(string, token_type), rule)
    if paths.start() == NO_STATE_ID:
        raise Error(f"Composition failure: the rule has no output for {string!r}")
    return paths


def _compiled(string: FstLike, token_type: TokenType) -> Fst:
    return string if isinstance(string, Fst) else accep(string, token_type=token_type)


def lattice_to_dfa(lattice: Fst, optimal_only: bool, state_multiplier: int = 4) -> Fst:
    """A lattice with one path for each string, or for each of the best."""
    t = lattice.to_wfst()
    return Fst.of(determinize.optimize(wfsa.prune(t, _TIE) if optimal_only else t))


def lattice_to_nshortest(lattice: Fst, nshortest: int) -> Fst:
    """The lattice of so many of the best strings."""
    return shortestpath(lattice, nshortest=nshortest, unique=True)


def lattice_to_strings(lattice: Fst, token_type: TokenType = None) -> list[str]:
    """The output of each path, best first."""
    return list(lattice.paths(output_token_type=token_type).ostrings())


def lattice_to_top_string(lattice: Fst, token_type: TokenType = None) -> str:
    """The output of a best path."""
    return shortestpath(lattice).string(token_type)


def lattice_to_one_top_string(lattice: Fst, token_type: TokenType = None) -> str:
    """The output of the only path."""
    paths = lattice.paths(output_token_type=token_type).ostrings()
    best, rival = next(paths), next(paths, None)
    if rival is not None:
        raise Error(f"Multiple top rewrites found: {best!r} and {rival!r}")
    return best


def matches(
    istring: FstLike,
    ostring: FstLike,
    rule: Fst,
    input_token_type: TokenType = None,
    output_token_type: TokenType = None,
) -> bool:
    """Whether a rule can turn one string into another."""
    outputs = rewrite_lattice(istring, rule, input_token_type)
    return compose(outputs, _compiled(ostring, output_token_type)).start() != NO_STATE_ID


def rewrites(
    string: FstLike,
    rule: Fst,
    input_token_type: TokenType = None,
    output_token_type: TokenType = None,
    state_multiplier: int = 4,
) -> list[str]:
    """All outputs, best first."""
    lattice = lattice_to_dfa(rewrite_lattice(string, rule, input_token_type), False)
    return list(dict.fromkeys(lattice_to_strings(lattice, output_token_type)))


def top_rewrites(
    string: FstLike,
    rule: Fst,
    nshortest: int,
    input_token_type: TokenType = None,
    output_token_type: TokenType = None,
) -> list[str]:
    """So many of the best outputs, best first."""
    lattice = lattice_to_nshortest(rewrite_lattice(string, rule, input_token_type), nshortest)
    return lattice_to_strings(lattice, output_token_type)


def top_rewrite(
    string: FstLike,
    rule: Fst,
    input_token_type: TokenType = None,
    output_token_type: TokenType = None,
) -> str:
    """A best output."""
    return lattice_to_top_string(_paths(string, rule, input_token_type), output_token_type)


def one_top_rewrite(
    string: FstLike,
    rule: Fst,
    input_token_type: TokenType = None,
    output_token_type: TokenType = None,
    state_multiplier: int = 4,
) -> str:
    """The best output, which must not tie with another."""
    lattice = lattice_to_dfa(rewrite_lattice(string, rule, input_token_type), True)
    return lattice_to_one_top_string(lattice, output_token_type)


def optimal_rewrites(
    string: FstLike,
    rule: Fst,
    input_token_type: TokenType = None,
    output_token_type: TokenType = None,
    state_multiplier: int = 4,
) -> list[str]:
    """All outputs that tie for the best."""
    lattice = lattice_to_dfa(rewrite_lattice(string, rule, input_token_type), True)
    return lattice_to_strings(lattice, output_token_type)
