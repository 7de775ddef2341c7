"""The best transcriptions in a speech lattice, with their posterior probabilities."""

import itertools
import math
from pathlib import Path

from determinize import best_words
from semiring import LOG
from wfsa import read, shortest_paths, total_weight

path = Path(__file__).with_name("speech.slf")
lattice = read(path)

print("best paths:")
for best in itertools.islice(shortest_paths(lattice), 2):
    print(f"  {best.weight:.1f}  {' '.join(best.word)}")

print("best distinct words:")
summed = read(path, LOG, acoustic_scale=0.1, lm_scale=1)
for word, cost in best_words(lattice, 3):
    posterior = math.exp(total_weight(summed) - summed.weight(word))
    print(f"  {cost:.1f}  {' '.join(word)} ({posterior:.1%})")
