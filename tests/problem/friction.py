"""A drive that the package does not have. The architecture page shows this file."""

from landau_mpi.problem.drives.drive import Account, Drive

ACCOUNT = Account("energy_to_friction", "the work against friction")


def drives(keys, index, setting):
    """A drag of half the velocity, on every species."""
    yield Drive("friction", index, ACCOUNT, acceleration=lambda v, time: -0.5 * v)
