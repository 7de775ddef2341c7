"""Rescore a speech lattice with an ARPA model."""

import math
from collections import Counter
from pathlib import Path

from determinize import best_words
from semiring import LOG
from wfsa import posteriors, read, total_weight

here = Path(__file__).parent
lattice = read(here / "speech.slf", LOG, acoustic_scale=0.1, lm_scale=0)
rescored = lattice & read(here / "speech.arpa", LOG)

best, total = best_words(rescored, 3), total_weight(rescored)
for sentence, cost in best:
    print(f"{math.exp(total - cost):6.1%}  {' '.join(sentence)}")

confidence = Counter()
for _, word, _, count in posteriors(rescored).arcs():
    confidence[word] += count
print(", ".join(f"{word} {confidence[word]:.2f}" for word in best[0][0]))
