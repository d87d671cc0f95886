"""The fusion reactions among the species of a case."""

import math
from collections.abc import Callable, Sequence
from itertools import product

from landau_mpi.parallel import Ranks
from landau_mpi.physics.fusion import REACTIONS
from landau_mpi.physics.pair_integral import Cloud, pair_integrals
from landau_mpi.physics.plasma import ELEMENTARY_CHARGE, NAMED_MASSES
from landau_mpi.problem.species import Species

_CHARGES = {"deuteron": 1, "triton": 1, "helion": 2}


def nucleus_of(species: Species) -> str | None:
    """That of a named mass, or else the one with this charge and a mass within 1%."""
    named = (name for name in _CHARGES if species.mass == NAMED_MASSES[name])
    near = (
        name
        for name, charge in _CHARGES.items()
        if species.charge == charge * ELEMENTARY_CHARGE
        and math.isclose(species.mass, NAMED_MASSES[name], rel_tol=0.01)
    )
    return next(named, None) or next(near, None)


def fusion_rates(
    ranks: Ranks, species: Sequence[Species], cloud_of: Callable[[int], Cloud]
) -> dict[str, float]:
    """Of each reaction, in unit volume and time."""
    nuclei = {k: nucleus for k, one in enumerate(species) if (nucleus := nucleus_of(one))}
    clouds = {k: cloud for k in nuclei if (cloud := cloud_of(k)).moments.density > 0}
    rates = dict.fromkeys(REACTIONS, 0.0)
    for a, b in product(clouds, repeat=2):
        if nuclei[a] != "deuteron" or (nuclei[b] == "deuteron" and b < a):
            continue
        names = [name for name, one in REACTIONS.items() if one.partner == nuclei[b]]
        kernels = [REACTIONS[name].reactivity for name in names]
        found = pair_integrals(ranks, kernels, clouds[a], clouds[b])
        # A rate that is next to nothing may come out just under zero.
        for name, integral in zip(names, found.clip(0.0).tolist(), strict=True):
            # Within one species, the integral has each pair twice.
            rates[name] += integral / 2 if a == b else integral
    return rates
