"""What acts on a plasma besides its collisions. Each kind is one file, and is listed here."""

from collections.abc import Callable, Iterable, Iterator

from landau_mpi.problem.drives import (
    acceleration,
    diffusion,
    edge,
    electric_field,
    laser,
    loss,
    source,
    synchrotron,
)
from landau_mpi.problem.drives.drive import BACKGROUNDS, Drive, Setting

# Every run has these columns, and those of waves and radiation.
ACCOUNTS = (electric_field.ACCOUNT, source.ACCOUNT, loss.ACCOUNT, BACKGROUNDS)


class FieldKeys(laser.Keys, synchrotron.Keys):
    """The table `[field]`."""


class SpeciesKeys(acceleration.Keys, diffusion.Keys, edge.Keys, loss.Keys, source.Keys):
    """The drives' keys in a species' table."""


OF_FIELDS: list[Callable[[FieldKeys, Setting], Iterator[Drive]]] = [
    electric_field.drives,
    laser.drives,
    synchrotron.drives,
]
OF_SPECIES: list[Callable[[SpeciesKeys, int, Setting], Iterator[Drive]]] = [
    source.drives,
    loss.drives,
    edge.drives,
    diffusion.drives,
    acceleration.drives,
]


def drives_of(field: FieldKeys, species: Iterable[SpeciesKeys], setting: Setting) -> list[Drive]:
    """Bad keys raise an `InputError`."""
    found = [drive for kind in OF_FIELDS for drive in kind(field, setting)]
    for index, keys in enumerate(species):
        found += [drive for kind in OF_SPECIES for drive in kind(keys, index, setting)]
    return found
