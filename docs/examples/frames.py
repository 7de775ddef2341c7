"""From the frame scores of a CTC model to words, each with a time and a confidence."""

import numpy as np

from semiring import TROPICAL
from wfsa import EPSILON, WFST, closure, decode, posteriors, shortest_path

LABELS = [*"_ acdehstu"]  # one for each column of the scores; "_" is the blank
SECONDS = 0.02  # of one frame
WORDS = {"the": 1.0, "cat": 2.0, "cut": 2.5, "sat": 2.0, "sad": 3.0}  # with their costs

# The CTC rule: write a letter unless it is the blank, or repeats the last frame's label.
arcs = [(x, y, EPSILON if y in ("_", x) else y, y) for x in LABELS for y in LABELS]
ctc = WFST(TROPICAL, arcs, initial=["_"], final=LABELS)
lexicon = WFST.from_pairs(TROPICAL, {(f"{word} ", (word,)): cost for word, cost in WORDS.items()})
graph = ctc @ closure(lexicon)

# In place of a model's output: it is sure of most frames, and torn between two labels on some.
heard = [*"__tthe_ _cc", "au", *"t_ __ssa_", "td", *" _"]
chances = np.array([[1.0 if x in frame else 0.001 for x in LABELS] for frame in heard])
scores = np.log(chances / chances.sum(axis=1, keepdims=True))

lattice = decode(graph, scores, LABELS, lattice_beam=8)
written = [(word, frame, chance) for (frame, _), _, word, _, chance in posteriors(lattice).arcs()]
for (frame, _), _, word, _, _ in shortest_path(lattice).arcs:
    if word is not EPSILON:
        confidence = sum(p for other, at, p in written if other == word and abs(at - frame) <= 3)
        print(f"{frame * SECONDS:.2f} s  {word}  {confidence:.0%}")
