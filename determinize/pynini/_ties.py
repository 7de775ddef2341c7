"""Choose among the best paths as pynini does, since published grammars have come to rely on that.

It adds costs as 32-bit floats, visits the states in an order that depends on the transducer, and
keeps the first way into a state until it finds a better one. The same is done here, but only for
the few paths that `prune` finds to be nearly the best.
"""

import numpy as np

import wfsa
from wfsa import EPSILON, WFST
from wfsa._algorithms.expressions import Chain
from wfsa._core import Label, components, machine_of

_FLOAT32_ERROR = 2.0**-22  # of one addition on each of two paths, relative to the sum
_END = -1  # a state after the final ones


def chosen_path(t: WFST[float]) -> Chain | None:
    """A best path of a transducer whose states are numbered, unless it has none or cycles tie."""
    if (best := wfsa.shortest_path(t)) is None:
        return None
    error = _FLOAT32_ERROR * len(best.states) * (1 + sum(abs(arc[-1]) for arc in best.arcs))
    near = wfsa.prune(t, error)
    is_weighted = machine_of(t, "shortestpath", transducers=True).arcs.weights.any()
    if (order := _topological(near, t) if is_weighted else _last_in_first_out(near)) is None:
        return None
    costs = {state: np.float32(weight) for state, weight in near.initial.items()}
    ways: dict[int, tuple[int, Label, Label]] = {}
    for state in order:
        end = [(state, EPSILON, EPSILON, _END, near.final[state])] if state in near.final else []
        for _, input, output, target, weight in *near.arcs(state), *end:
            if (cost := costs[state] + np.float32(weight)) < costs.get(target, np.inf):
                costs[target], ways[target] = cost, (state, input, output)
    state, inputs, outputs = ways[_END][0], [], []
    while state in ways:
        state, input, output = ways[state]
        inputs.append(input)
        outputs.append(output)
    return Chain(inputs[::-1], outputs[::-1], float(costs[_END]) or None)


def _topological(part: WFST[float], whole: WFST[float]) -> list[int] | None:
    """The states of an acyclic part, in the order that a depth-first search of the whole gives."""
    graphs = (machine_of(t, "shortestpath", transducers=True).arcs for t in (part, whole))
    (count, own), (_, outer) = (components(arcs.first, arcs.targets) for arcs in graphs)
    if count < part.num_states or any(arc[0] == arc[3] for arc in part.arcs()):
        return None
    states = np.array(part.states)
    order: list[int] = states[np.lexsort([own, outer[states]])].tolist()
    return order


def _last_in_first_out(t: WFST[float]) -> list[int]:
    """The states in the order in which they leave a stack. It serves where no arc has a cost."""
    order, stack, seen = list[int](), list(t.initial), set(t.initial)
    while stack:
        order.append(stack.pop())
        for *_, target, _ in t.arcs(order[-1]):
            if target not in seen:
                seen.add(target)
                stack.append(target)
    return order
