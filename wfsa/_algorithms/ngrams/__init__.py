"""Back-off language models as automata."""

from .ngrams import SENTENCE_END, SENTENCE_START, Ngrams, backoff_machine

__all__ = ["SENTENCE_END", "SENTENCE_START", "Ngrams", "backoff_machine"]
