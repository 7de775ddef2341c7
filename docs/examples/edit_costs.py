"""Learn the costs of an edit transducer from pairs of words, by expectation maximization."""

import numpy as np

from semiring import LOG
from wfsa import EPSILON, WFST, gradient

pairs = [
    ("colour", "color"),
    ("labour", "labor"),
    ("rumour", "rumor"),
    ("realise", "realize"),
    ("memorise", "memorize"),
    ("serious", "serious"),
]

# One state, with an arc for each way to keep, replace, insert or delete a letter.
labels = [EPSILON, *sorted({letter for pair in pairs for letter in "".join(pair)})]
arcs = [(0, x, y, 0) for x in labels for y in labels if (x, y) != (EPSILON, EPSILON)]
edits = WFST(LOG, arcs, initial=[0], final=[0])

counts = np.ones(edits.num_arcs)
for _ in range(10):
    edits = edits.with_weights(-np.log(counts / counts.sum()))
    counts = np.full(edits.num_arcs, 1e-6)  # so that no edit becomes impossible
    for british, american in pairs:
        _, (_, expected, _) = gradient(british, edits, american)
        counts += expected

for (_, x, y, _, cost), count in zip(edits.arcs(), counts, strict=True):
    if x != y and count > 0.5:
        print(f"{x} -> {y}: used {count:.1f} times, costs {cost:.2f}")
