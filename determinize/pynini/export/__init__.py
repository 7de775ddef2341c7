"""Writing the transducers of a grammar to an archive."""
