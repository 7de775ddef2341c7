"""One small file in each text format. All weighted ones give "é b" the cost 3.5."""

import importlib.util
import io
import shutil
import struct
import subprocess

import pytest

from wfsa import EPSILON, read, read_archive, read_transducer, write

TEXTS = {
    "att": "0\t1\té\t1.5\n0\t2\té\t4\n1\t2\tb\n2\t2\n",
    "csv": "source,target,label,weight\n0,1,é,1.5\n0,2,é,4\n1,2,b,\n2,,,2\n",
    "slf": (
        "VERSION=1.0\nlmscale=2\nN=4 L=3\nI=0\nI=1 W=é\nI=2 W=b\nI=3 W=!NULL\n"
        "J=0 S=0 E=1 a=-1.5\nJ=1 S=1 E=2 l=-0.5\nJ=2 S=2 E=3 a=-1\n"
    ),
    "kaldi": "utterance-1\n0 1 é 1,0.5,3_4\n1 2 b\n2 1,1,\n\n",
    "json": (
        '{"format": "wfsa", "version": 1, "semiring": {"name": "TROPICAL"}, "states": 3,\n'
        '"labels": ["é", "b"], "initial": [[0, "0"]], "final": [[2, "2"]],\n'
        '"arcs": [[0, 1, 1, "1.5"], [1, 2, 2, "0"]]}\n'
    ),
    "ba": "[p]\né,[p]->[q]\nb,[q]->[r]\n[r]\n",
    "mata": "@NFA-explicit\n%Alphabet-auto\n%Initial p\n%Final r\np é q\nq b r\n",
}


def stream(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def parsed(content, *arguments, **options):
    return read(stream(content), *arguments, **options)


def transducer(content, *arguments, **options):
    return read_transducer(stream(content), *arguments, **options)


def archive(content, *arguments, **options):
    return list(read_archive(stream(content), *arguments, **options))


def written(a, **options):
    data = io.BytesIO()
    write(a, data, **options)
    return data.getvalue()


def paths(a):
    """The word or pair of words, and the weight, of each path of an acyclic automaton."""
    ring = a.semiring

    def extend(state, labels, weight):
        if state in a.final:
            sides = [
                tuple(x for x in side if x is not EPSILON) for side in zip(*labels, strict=True)
            ]
            yield *sides, ring.times(weight, a.final[state])
        for _, *pair, target, w in a.arcs(state):
            yield from extend(target, [*labels, pair], ring.times(weight, w))

    silent = [EPSILON] * (1 + hasattr(a, "input_alphabet"))
    return {path for q, weight in a.initial.items() for path in extend(q, [silent], weight)}


def tool(*command, input=b""):
    """What another program prints. The test is skipped without it."""
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, input=input, capture_output=True, check=True, timeout=60).stdout


def needs(module):
    """For peers that bring an OpenFst of their own, and so must not share a process."""
    return pytest.mark.skipif(not importlib.util.find_spec(module), reason=f"no {module}")


def compact_lattice():
    """Kaldi's binary form of `0 1 7 1,2,3_4` and `1 0.5,0,5`."""
    header = struct.pack(
        "<ii6si16siiQqqq", 2125659606, 6, b"vector", 16, b"compactlattice44", 2, 0, 3, 0, 2, 0
    )
    start = struct.pack("<ffiq", float("inf"), float("inf"), 0, 1)
    arc = struct.pack("<iiffiiii", 7, 7, 1, 2, 2, 3, 4, 1)
    return header + start + arc + struct.pack("<ffiiq", 0.5, 0, 1, 5, 0)
