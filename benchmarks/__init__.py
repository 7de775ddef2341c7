"""Side-by-side measurements against peers. `python -m benchmarks --help` lists the tables."""
