"""A laser that heats electrons by inverse bremsstrahlung, averaged over its cycle (Langdon, 1980).

It is the diffusion D = A v_o² g/6v³, with g = 1/(1 + (A/ωv³)²). Here v_o is the peak quiver speed,
and A/v³ the rate at which the ions scatter an electron of speed v.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.constants import c, epsilon_0

from landau_mpi.arrays import Floats
from landau_mpi.errors import FinalError, InputError
from landau_mpi.problem.drives.drive import WAVES, Drive, Plasma, Setting
from landau_mpi.problem.in_time import NotNegativeInTime, ValueInTime
from landau_mpi.problem.keys import Positive, Table

_KEY = "field.laser"


class Laser(Table):
    intensity: NotNegativeInTime
    wavelength: Positive


class Keys(Table):
    laser: Laser | None = None


def drives(keys: Keys, setting: Setting) -> Iterator[Drive]:
    if keys.laser is None:
        return
    if not (setting.si and (setting.dimension, setting.gamma) == (3, -3)):
        raise InputError(f'{_KEY} needs units = "SI", and Coulomb collisions in 3D')
    species, wavelength = setting.species, keys.laser.wavelength
    electrons = [k for k, one in enumerate(species) if one.is_electron]
    ions = [k for k, one in enumerate(species) if one.charge and not one.is_electron]
    heated = setting.kinetic_electrons(_KEY)
    if not ions:
        raise InputError(f"{_KEY} needs kinetic electrons, and ions for them to collide with")
    intensity = ValueInTime(f"{_KEY}.intensity", keys.laser.intensity, 0.0)
    omega = 2 * math.pi * c / wavelength

    def diffusion(index: int, v: Floats, time: float, plasma: Plasma) -> Floats:
        own, moments = species[index], plasma.moments
        critical = epsilon_0 * own.mass * (omega / own.charge) ** 2
        if (density := sum(moments[k].density for k in electrons)) >= critical:
            raise FinalError(
                f"{_KEY} cannot enter: the electrons' density is {density:.3g} m⁻³, and the "
                f"critical one for a wavelength of {wavelength:g} m is {critical:.3g}"
            )
        by_ion = np.array([plasma.strengths[index, k] * moments[k].density for k in ions])
        if not (scattering := 2 * by_ion.sum() / own.mass**2):
            return np.zeros_like(v)
        drift = by_ion @ [moments[k].drift for k in ions] / by_ion.sum()
        cubes = np.linalg.norm(v - drift[:, np.newaxis], axis=0) ** 3 * (omega / scattering)
        quiver_squared = 2 * intensity(time) / (c * own.mass * critical)
        return np.broadcast_to(quiver_squared * omega / 6 * cubes / (1 + cubes**2), v.shape)

    for index in heated:
        of_species, signals = partial(diffusion, index), intensity.signals
        yield Drive(_KEY, index, WAVES, diffusion=of_species, signals=signals, reads_plasma=True)
