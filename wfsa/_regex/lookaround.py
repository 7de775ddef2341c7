"""Replace lookarounds by states that remember what they need.

A *thread* is a state of Thompson's automaton with its *duties*: the lookaheads that it has passed,
but that the text has yet to decide. A duty holds the threads of its own body, and is decided once
they have all died, or one has reached the end with no duty of its own. The *past* holds, for each
lookbehind, the threads of its body that began at any earlier position. So lookarounds nest freely.
"""

import functools
from collections.abc import Iterator
from typing import TypeAlias

from semiring._runtime import Limits

from .characters import Characters, Kinds
from .graphs import MAX_STATES, Graph, closure, explore
from .thompson import END, START, Look, Thompson

Thread: TypeAlias = tuple[int, "Duties"]
Threads: TypeAlias = frozenset[Thread]
Duties: TypeAlias = frozenset[tuple[bool, Threads]]  # whether one of the threads must succeed
Past: TypeAlias = tuple[Threads, ...]
State: TypeAlias = tuple[int, Duties, Past]

_FREE: Duties = frozenset()
_BYTES_PER_THREAD = 150


def without_lookaround(paths: Thompson, characters: Characters, limits: Limits) -> Graph:
    """The graph of a pattern's words."""
    reader = _Reader(paths, characters, limits)
    most = MAX_STATES + 4 * len(paths.letters)
    if graph := next(explore(reader.start, reader.arcs, reader.is_final, most, limits)):
        return graph
    raise limits.exceeded(
        "budget",
        f"its lookarounds take more than {most:,} states. Make each a pattern of its own, and "
        "test words against them one by one.",
    )


class _Reader:
    """Moves threads, duties and the past over one kind of character at a time."""

    def __init__(self, paths: Thompson, characters: Characters, limits: Limits) -> None:
        self._paths, self._limits = paths, limits
        self._matched, self._kinds = characters.matched, range(len(characters.spans))
        self._outcomes = functools.cache(self._find_outcomes)
        self._past_after = functools.cache(self._find_past_after)
        self._duties_after = functools.cache(self._find_duties_after)
        self._hold_at_end = functools.cache(self._find_hold_at_end)
        self._closed = functools.cache(self._find_closure)
        no_threads: Past = (frozenset(),) * len(paths.behinds)
        self.start: State = START, _FREE, self._past_after(no_threads, 0)

    def arcs(self, state: State) -> Iterator[tuple[Kinds | None, State]]:
        """The arcs of a state of the result."""
        source, duties, past = state
        for target, kept in self._skips((source, duties), past):
            yield None, (target, kept, past)
        for atom, target in self._paths.letters[source]:
            for outcome, kinds in self._outcomes(duties, past).items():
                if shared := kinds & self._matched[atom]:
                    yield shared, (target, *outcome)

    def is_final(self, state: State | Thread) -> bool:
        """Whether a thread succeeds if the text ends here."""
        return state[0] == END and self._hold_at_end(state[1])

    def _find_hold_at_end(self, duties: Duties) -> bool:
        return all(any(map(self.is_final, threads)) == must for must, threads in duties)

    def _find_outcomes(self, duties: Duties, past: Past) -> dict[tuple[Duties, Past], Kinds]:
        """What the next character may make of duties and the past, with the kinds that do so."""
        outcomes: dict[tuple[Duties, Past], list[int]] = {}
        for kind in self._kinds:
            following = self._past_after(past, kind)
            if (kept := self._duties_after(duties, kind, following)) is not None:
                outcomes.setdefault((kept, following), []).append(kind)
        return {outcome: frozenset(kinds) for outcome, kinds in outcomes.items()}

    def _find_past_after(self, past: Past, kind: int) -> Past:
        following: Past = ()  # a lookbehind consults only those before it
        for threads, (start, _) in zip(past, self._paths.behinds, strict=True):
            moved = self._moved(threads, kind, following)
            following += (self._closed(moved | {(start, _FREE)}, following),)
        return following

    def _find_duties_after(self, duties: Duties, kind: int, past: Past) -> Duties | None:
        """None if a duty fails. Here and below, `past` includes the character that is read."""
        kept = _FREE
        for is_positive, threads in duties:
            following = self._closed(self._moved(threads, kind, past), past)
            if (more := _with_duty(kept, is_positive, following)) is None:
                return None
            kept = more
        return kept

    def _moved(self, threads: Threads, kind: int, past: Past) -> Threads:
        moved: list[Thread] = []
        for state, duties in threads:
            arcs = self._paths.letters[state]
            targets = [END] if state == END else [q for x, q in arcs if kind in self._matched[x]]
            if targets and (kept := self._duties_after(duties, kind, past)) is not None:
                moved += [(target, kept) for target in targets]
        return frozenset(moved)

    def _find_closure(self, threads: Threads, past: Past) -> Threads:
        closed = closure(threads, lambda thread: self._skips(thread, past))
        self._limits.claim(_BYTES_PER_THREAD * len(closed))
        self._limits.check()
        return closed

    def _skips(self, thread: Thread, past: Past) -> Iterator[Thread]:
        """Where a thread gets by one arc that reads nothing."""
        state, duties = thread
        for look, target in self._paths.silent[state]:
            if look is None:
                yield target, duties
            elif (kept := _with_duty(duties, look.is_positive, self._body(look, past))) is not None:
                yield target, kept

    def _body(self, look: Look, past: Past) -> Threads:
        """The threads that decide whether a lookaround's body matches here."""
        if look.behind is None:
            return self._closed(frozenset([(look.start, _FREE)]), past)
        _, end = self._paths.behinds[look.behind]
        return frozenset((END, duties) for state, duties in past[look.behind] if state == end)


def _with_duty(duties: Duties, is_positive: bool, threads: Threads) -> Duties | None:
    """One more duty, unless it is decided already. None if it has failed."""
    if threads and (END, _FREE) not in threads:
        return duties | {(is_positive, threads)}
    return duties if bool(threads) == is_positive else None
