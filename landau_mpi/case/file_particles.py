"""The mass and the charge that a species takes from its particle files, where the case has none."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from landau_mpi.case.advice import HEAVIEST_ION
from landau_mpi.case.schema import CaseFile
from landau_mpi.errors import InputError
from landau_mpi.physics.plasma import ELEMENTARY_CHARGE, NAMED_MASSES
from landau_mpi.problem.starts import ParticlesStart

# Above the round-off of single precision, and below the gap between a triton and a helion.
_SAME = 1e-5


def stated_by_files(case: CaseFile) -> dict[str, float | str]:
    """By dotted key. Whether all the particles agree is checked when they are read."""
    return {
        f"species.{name}.{key}": value
        for name, species in case.species.items()
        for key, value in _stated_for(case, name)
        if key not in species.model_fields_set
    }


def _stated_for(case: CaseFile, name: str) -> Iterator[tuple[str, float | str]]:
    species = case.species[name]
    starts = [start for start in species.initial if isinstance(start, ParticlesStart)]
    # A name states the charge too.
    if not starts or isinstance(species.mass, str):
        return
    from landau_mpi.io.readers import stated_particle

    found = [stated_particle(Path(s.file), case.dimension, s.species, s.iteration) for s in starts]
    mass = next((one.mass for one in found if one.mass is not None), None)
    charge = next((one.charge for one in found if one.charge is not None), None)
    if case.units != "SI":
        # Only a file that has no units either, such as a snapshot of such a case, has a say.
        if mass is not None and mass > HEAVIEST_ION:
            yield "mass", mass
            if charge is not None:
                yield "charge", _rounded(charge * ELEMENTARY_CHARGE)
        return
    if charge is not None:
        yield "charge", _rounded(charge)
    if mass is None or "mass" in species.model_fields_set:
        return
    names = [key for key, known in NAMED_MASSES.items() if math.isclose(mass, known, rel_tol=_SAME)]
    if not names and charge is None and "charge" not in species.model_fields_set:
        raise InputError(
            f"{starts[0].file} gives a mass of {mass:.6g} kg but no charge: "
            f"give species.{name}.charge, in units of e"
        )
    yield "mass", names[0] if names else mass


def _rounded(charge: float) -> float:
    whole = float(np.round(charge))
    return whole if math.isclose(charge, whole, rel_tol=_SAME) else charge
