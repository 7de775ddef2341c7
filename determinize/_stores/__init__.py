"""Mohri's algorithm, on three stores of residual vectors.

`objects` serves any semifield and is the specification: read it first. `numbers` takes the same
steps as machine code for semifields over float64, int64 or bool, and `bits` for dense Boolean
automata. All three number states alike, so their results agree arc by arc.
"""
