"""Random bits as a function of a key and a counter, so that no generator is shared.

This is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import numpy as np

from landau_mpi.jit import inlined

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inlined
def draw(key: np.uint64, counter: int | np.uint64) -> np.uint64:
    """64 bits, which also serve as the key of further draws."""
    bits = key + _STRIDE * np.uint64(counter) + _STRIDE
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))
