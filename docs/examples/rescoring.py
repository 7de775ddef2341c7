"""Rescore a speech lattice with an ARPA model."""

import math
from collections import Counter
from pathlib import Path

from determinize import best_words
from semiring import LOG, TROPICAL
from wfsa import convert, posteriors, read, total_weight

here = Path(__file__).parent
lattice = read(here / "speech.slf", LOG, acoustic_scale=0.1, lm_scale=0)
rescored = lattice & read(here / "speech.arpa", LOG)

sentences = [sentence for sentence, _ in best_words(convert(rescored, TROPICAL), 3)]
total = total_weight(rescored)
for sentence, cost in zip(sentences, rescored.weights(sentences), strict=True):
    print(f"{math.exp(total - cost):6.1%}  {' '.join(sentence)}")

confidence = Counter()
for _, word, _, count in posteriors(rescored).arcs():
    confidence[word] += count
print(", ".join(f"{word} {confidence[word]:.2f}" for word in sentences[0]))
