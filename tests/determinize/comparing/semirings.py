"""Semifields, each with a way to make a weight from a probability."""

import math
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np

from semiring import LOG, REAL, TROPICAL, VITERBI
from tests.support import att
from tests.zoo import Affine, Expectation, Lexicographic, Log10, Numbers, Quaternion, Quaternions
from wfsa import convert

DIAMOND = "0 1 a .1; 0 2 a .7; 1 3 b .3; 2 3 c .9; 1 3 d .6; 2 3 d .2; 3"


def _quaternion(p):
    return Quaternion(p, 1 - p, p * p, 0 * p)


SEMIFIELDS = {
    "real": (REAL, float),
    "log": (LOG, lambda p: -math.log(p)),
    "tropical": (TROPICAL, float),
    "viterbi": (VITERBI, float),
    "decimal": (Numbers(Decimal), lambda p: Decimal(str(p))),
    "complex": (Numbers(complex), lambda p: complex(p, 1 - p)),
    "mpf": (Numbers(mpmath.mpf), mpmath.mpf),
    "float32": (Numbers(np.float32), np.float32),
    "log10": (Log10(), math.log10),
    "expectation": (Expectation(), lambda p: (p, p * math.log(p))),
    "lexicographic": (Lexicographic(), lambda p: (float(round(2 * p)), p)),
    "affine": (Affine(), lambda p: (Fraction(str(p)), Fraction(1))),
    "quaternions": (Quaternions(float), _quaternion),
    "exact quaternions": (Quaternions(Fraction), lambda p: _quaternion(Fraction(str(p)))),
}


def over(ring, weight, text):
    """The automaton whose AT&T lines hold probabilities, over another semifield."""
    return convert(att(text, REAL), ring, weight=lambda p: ring.one if p == 1 else weight(p))
