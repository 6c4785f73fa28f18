"""Random numbers that depend only on the seed and on what they are for."""

from enum import IntEnum

from numpy.random import MT19937, RandomState, SeedSequence


class Purpose(IntEnum):
    SAMPLING = 0
    TIMES = 1
    NOISE = 2
    TRIAL = 3
    STAR = 4


def random_stream(seed: int, purpose: Purpose, index: int) -> RandomState:
    """A RandomState, because emcee takes one and NumPy keeps its streams the same for ever."""
    return RandomState(MT19937(SeedSequence(seed, spawn_key=(int(purpose), index))))
