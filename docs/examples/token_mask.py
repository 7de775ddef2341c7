"""Find the tokens that a pattern allows next, as a mask over a language model's vocabulary."""

import numpy as np

from determinize import minimal
from semiring import BOOLEAN
from wfsa import WFST, closure, project, regex

vocabulary = ["1", "12", "2024", "-", "-0", ".", ".5", "5.", "e", "cat", " "]
spelling = WFST.from_pairs(BOOLEAN, [([i], token) for i, token in enumerate(vocabulary)])

# The sequences of tokens whose text matches the pattern, as a deterministic automaton.
allowed = minimal(project(closure(spelling) @ regex(r"-?[0-9]+(\.[0-9]+)?"), "input"))
token_ids = np.array([-1, *allowed.to_arrays().label_names[1:]])  # label 0 is ε


def successors(state):
    """The state that each token leads to, or -1 if the token is not allowed."""
    arcs = allowed.to_arrays(state)
    row = np.full(len(vocabulary), -1)
    row[token_ids[arcs.labels]] = arcs.targets
    return row


[state] = allowed.initial
for token in "-", "5.", "12":
    state = successors(state)[vocabulary.index(token)]
    mask = successors(state) >= 0
    print(f"after {token!r}:", np.array(vocabulary)[mask].tolist(), state in allowed.final)
