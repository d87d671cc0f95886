"""Fusion cross-sections, by the fits of Bosch and Hale (1992), in SI."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from landau_mpi.arrays import Floats
from landau_mpi.physics.plasma import ELECTRON_VOLT, NAMED_MASSES

_KEV, _MILLIBARN = 1e3 * ELECTRON_VOLT, 1e-31


@dataclass(frozen=True)
class Reaction:
    """Of a deuteron with the `partner`: σ = S exp(−gamow/√E)/E in mb, with E in keV.

    Each of the `fits` has the energy at which it ends, and the coefficients of the numerator and
    denominator of S. Beyond the last, S is held.
    """

    partner: str
    kev_released: float
    gamow: float
    fits: Sequence[tuple[float, Sequence[float], Sequence[float]]]

    @property
    def energy(self) -> float:
        return self.kev_released * _KEV

    def reactivity(self, speeds: Floats) -> Floats:
        """σ times the relative speed."""
        reduced = 1 / (1 / NAMED_MASSES["deuteron"] + 1 / NAMED_MASSES[self.partner])
        energies = np.maximum(reduced / 2 / _KEV * speeds**2, 1e-6)
        held, factors = np.minimum(energies, self.fits[-1][0]), np.empty_like(energies)
        for end, above, below in reversed(self.fits):
            within = held <= end
            factors[within] = polyval(held[within], above) / polyval(held[within], below)
        sigma = factors * np.exp(-self.gamow / np.sqrt(energies)) / energies
        return np.asarray(sigma * _MILLIBARN * speeds)


# fmt: off
REACTIONS = {
    "dt": Reaction("triton", 17_589, 34.3827, [
        (550, (6.927e4, 7.454e8, 2.050e6, 5.2002e4), (1, 63.8, -0.995, 6.981e-5, 1.728e-4)),
        (4700, (-1.4714e6,), (1, -8.4127e-3, 4.7983e-6, -1.0748e-9, 8.5184e-14)),
    ]),
    "ddn": Reaction("deuteron", 3269, 31.3970, [
        (4900, (5.3701e4, 330.27, -0.12706, 2.9327e-5, -2.5151e-9), (1,)),
    ]),
    "ddp": Reaction("deuteron", 4033, 31.3970, [
        (5000, (5.5576e4, 210.54, -3.2638e-2, 1.4987e-6, 1.8181e-10), (1,)),
    ]),
    "dhe3": Reaction("helion", 18_353, 68.7508, [
        (900, (5.7501e6, 2522.6, 45.566), (1, -3.1995e-3, -8.5530e-6, 5.9014e-8)),
        (4800, (-8.3993e5,), (1, -2.6830e-3, 1.1633e-6, -2.1332e-10, 1.4250e-14)),
    ]),
}
# fmt: on
