"""One small file in each text format. All weighted ones give "é b" the cost 3.5."""

import io

from wfsa import read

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


def parsed(content, *arguments, **options):
    data = content.encode() if isinstance(content, str) else content
    return read(io.BytesIO(data), *arguments, **options)
