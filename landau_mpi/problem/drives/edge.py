"""An absorbing edge: particles are lost at once where a formula in the velocity is positive."""

from collections.abc import Iterator

from landau_mpi.errors import InputError
from landau_mpi.physics.formula import parse_formula
from landau_mpi.problem.drives.drive import Drive, Setting
from landau_mpi.problem.drives.loss import ACCOUNT
from landau_mpi.problem.keys import Table


class Keys(Table):
    lost_where: str | None = None


def drives(keys: Keys, index: int, setting: Setting) -> Iterator[Drive]:
    if keys.lost_where is None:
        return
    key = setting.kinetic_key(index, "lost_where")
    try:
        yield Drive(
            key, index, ACCOUNT, lost_where=parse_formula(keys.lost_where, setting.dimension)
        )
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
