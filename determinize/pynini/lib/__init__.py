"""Helpers for writing and applying grammars, under the names that pynini gives them."""
