"""What other grammars take from the examples of pynini."""
