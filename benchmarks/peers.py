"""The same input in the form that each peer takes."""

from collections import defaultdict
from typing import Any

from semiring import BOOLEAN, LOG
from wfsa import WFSA, to_pynini

OPENFST_DELTA = 1e-6  # the default of pywrapfst


def openfst(a: WFSA) -> Any:
    """With OpenFst's usual 32-bit weights."""
    return to_pynini(a, arc_type="log" if a.semiring is LOG else None)


def mata(a: WFSA) -> Any:
    from libmata.nfa import nfa

    assert a.semiring is BOOLEAN
    letter = {label: number for number, label in enumerate(a.alphabet)}
    state = {name: number for number, name in enumerate(a.states)}
    result = nfa.Nfa(a.num_states)
    for source, label, target, _ in a.arcs():
        result.add_transition(state[source], letter[label], state[target])
    for name in a.initial:
        result.make_initial_state(state[name])
    for name in a.final:
        result.make_final_state(state[name])
    return result


def textbook_determinize(arcs: dict[Any, list[Any]], initial: Any, final: Any) -> dict[Any, Any]:
    """Mohri's algorithm on plain dicts of SymPy numbers, as one would first write it."""
    start = frozenset(initial.items())
    number, waiting, result = {start: 0}, [start], {}
    while waiting:
        state = waiting.pop()
        reached: Any = defaultdict(dict)
        for q, residual in state:
            for label, target, weight in arcs[q]:
                sums, term = reached[label], residual * weight
                sums[target] = sums[target] + term if target in sums else term
        row = {}
        for label, sums in reached.items():
            total = sum(sums.values())
            following = frozenset((q, weight / total) for q, weight in sums.items())
            if following not in number:
                number[following] = len(number)
                waiting.append(following)
            row[label] = total, number[following]
        result[number[state]] = row, sum(r * final[q] for q, r in state if q in final)
    return result
