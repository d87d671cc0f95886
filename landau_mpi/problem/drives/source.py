"""A source of particles: an f that is born in unit time."""

from collections.abc import Iterator

from landau_mpi.errors import InputError
from landau_mpi.problem.drives.drive import Account, Drive, Setting
from landau_mpi.problem.keys import Table
from landau_mpi.problem.starts import ParticlesStart, Parts

ACCOUNT = Account("energy_from_sources", "what the particles were born with")


class Keys(Table):
    source: Parts = []


def drives(keys: Keys, index: int, setting: Setting) -> Iterator[Drive]:
    if not keys.source:
        return
    key = setting.kinetic_key(index, "source")
    if any(isinstance(part, ParticlesStart) for part in keys.source):
        raise InputError(f'{key} may not be of kind "particles"')
    births = setting.surveyed(setting.species[index].name, "source")
    if births.moments.density > 0:
        yield Drive(key, index, ACCOUNT, births=births)
