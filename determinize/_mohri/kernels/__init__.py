"""The compiled forms of `algorithm.py`, `beam.py` and `transducers.py`.

`step` writes the arcs of one state, and `lookup` numbers their targets, both in the arrays of a
`workspace`. `orders` holds the loops around them, and `tables` owns the arrays and grows them.
`two_cores` shares a long run between two threads. `transducers` is the step with pending outputs,
which are numbers in a trie of `strings`, and `chains` spells those out in the result.
"""
