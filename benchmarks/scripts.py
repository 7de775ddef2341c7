"""Whole jobs as a user would script them: `scripts.py ours|openfst graph|lattice FILES OUTPUT`."""

import sys


def ours(job: str, *files: str) -> None:
    import wfsa
    from determinize import determinize

    if job == "graph":
        a = wfsa.compose(*map(wfsa.read_transducer, files[:2]))
    else:
        a = wfsa.remove_epsilon(wfsa.prune(wfsa.read(files[0]), 100))
    wfsa.write(wfsa.minimize(determinize(a)), files[-1])


def openfst(job: str, *files: str) -> None:
    import pywrapfst as fst

    if job == "graph":
        a = fst.compose(fst.Fst.read(files[0]).arcsort("olabel"), fst.Fst.read(files[1]))
    else:
        a = fst.prune(fst.Fst.read(files[0]), weight=100).rmepsilon()
    fst.determinize(a).minimize().write(files[-1])


if __name__ == "__main__":
    {"ours": ours, "openfst": openfst}[sys.argv[1]](*sys.argv[2:])
