"""HTK's Standard Lattice Format, with SRILM's additions. Log-likelihoods become costs in nats."""

from .lattice import read

__all__ = ["read"]
