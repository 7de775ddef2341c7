"""AT&T text: `source target label [label] [weight]` for arcs, and `state [weight]` for finals."""

from .dialects import dialect_of
from .reading import entries
from .writing import joined, label_texts, text_lines, write

__all__ = ["dialect_of", "entries", "joined", "label_texts", "text_lines", "write"]
