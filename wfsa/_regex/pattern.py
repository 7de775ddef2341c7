"""From a pattern to a machine, in stages that each have a module of their own."""

import numpy as np

from semiring._algebra import Traits, filled
from semiring._runtime import Limits

from .._core import EPSILON, Machine, sorted_arcs, trimmed
from .characters import is_open_ended, named_characters, partition
from .graphs import simplified, unambiguous
from .lookaround import without_lookaround
from .spelling import spell_out
from .syntax import parse
from .thompson import Thompson

_OPEN_ENDED = r"The pattern has an open-ended class (such as ., [^a], or \w without re.ASCII)"


def from_pattern(
    ring: Traits,
    pattern: str,
    flags: int,
    alphabet: set[int] | None,
    limits: Limits,
    *,
    utf8: bool,
    search: bool,
) -> Machine:
    """The trim machine in which the words that match weigh one. `alphabet` holds code points."""
    paths = Thompson(parse(pattern, flags), search, limits)
    if alphabet is not None:
        alphabet = alphabet | named_characters(paths.consumed)
    elif not utf8 and any(map(is_open_ended, paths.consumed)):
        raise _needs_alphabet(search)
    within = paths.consumed if alphabet is None else None
    characters = partition(paths.atoms, alphabet, within, limits)
    graph = without_lookaround(paths, characters, limits)
    # Unless one plus one is one, a word with two paths would weigh too much.
    graph = simplified(graph, limits) if ring.is_idempotent else unambiguous(graph, limits)
    size, sources, codes, targets = spell_out(graph, characters.spans, utf8, limits)
    letters = range(256) if utf8 else characters.code_points()
    labels = np.searchsorted(letters, codes, "right")
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    initial[0] = ring.one
    final[graph.final] = filled(ring, 1, ring.one)
    arcs = sorted_arcs(ring, size, sources, labels, targets, filled(ring, len(labels), ring.one))
    names = EPSILON, *(letters if utf8 else map(chr, letters))
    a = trimmed(Machine(ring, arcs, initial, final, names, range(size)), limits)
    return a.replace(states=range(a.num_states))


def _needs_alphabet(search: bool) -> ValueError:
    what = "search=True allows any text around a match" if search else _OPEN_ENDED
    return ValueError(
        f"{what}, so regex must be told which characters there are. Give them as alphabet=, or "
        "pass utf8=True for all of Unicode, with bytes as labels."
    )
