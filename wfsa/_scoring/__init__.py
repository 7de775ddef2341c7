"""Automata as models: the weights of words, expected counts, samples, and n-gram models."""

from .ngrams import SENTENCE_END, SENTENCE_START, Ngrams, backoff_machine
from .posteriors import expected_counts
from .sampling import sampled
from .scorer import Scorer

__all__ = [
    "SENTENCE_END",
    "SENTENCE_START",
    "Ngrams",
    "Scorer",
    "backoff_machine",
    "expected_counts",
    "sampled",
]
