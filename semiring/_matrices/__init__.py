"""Matrices over a semiring, their linear systems, their monoids and their Boolean theory."""
