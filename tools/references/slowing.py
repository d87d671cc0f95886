"""Beams and other fast particles against the formulary, other codes and Stix's theory."""

import tempfile
from copy import deepcopy

import numpy as np
from everyday_problems import FAST
from isotropic_reference import MASSES, solve
from scipy.constants import atomic_mass, e, m_e
from scipy.integrate import quad

from landau_mpi import load_run
from references.check import Check, Value, first_rate
from references.everyday import check_of, maxwellian_bulk
from references.formulary import slowing_and_deflection

# The beam's temperature along its drift at 30 ps, in eV, to ± 10. It is the limit of a
# particle solution on ever finer lattices.
CARBON_BEAM = 6245


def carbon_drag(run):
    mass, speed = 12 * atomic_mass - 6 * m_e, 6.55e5
    slowing, _ = 6**4 * slowing_and_deflection(mass, speed, mass, 1e26, 500, 10)
    found = first_rate(run, "carbon-beam", {}, 1e-14)["beam_drift_x"] / -speed
    yield Value("first rate of slowing, 1/s", slowing, found, 0.01)


def carbon_beam(run):
    found = run("carbon-beam")["beam_temperature_x"][-1]
    yield Value("temperature along the drift, eV", CARBON_BEAM, found, 0.01)


def carbon_beam_refined(run):
    for resolution, bound in ((0.7, 0.02), (0.4, 0.003)):
        found = run("carbon-beam", {"grid.resolution": resolution})["beam_temperature_x"][-1]
        yield Value(f"the same at a resolution of {resolution}", CARBON_BEAM, found, bound)


def neutral_beam_rates(run):
    mass = MASSES["deuteron"]
    speed = (2 * 1e5 * e / mass) ** 0.5
    slowing, deflection = sum(
        slowing_and_deflection(mass, speed, partner, 1e20, 3000, 15) for partner in (m_e, mass)
    )
    rates = first_rate(run, "neutral-beam", {}, 1e-8)
    across = (rates["beam_temperature_y"] + rates["beam_temperature_z"]) * e / mass
    yield Value("first rate of slowing, 1/s", slowing, rates["beam_drift_x"] / -speed, 0.01)
    yield Value("first rate of deflection, 1/s", deflection, across / speed**2, 0.01)


def neutral_beam_end(run):
    c = run("neutral-beam")
    for label, axis in (("along", "x"), ("across", "y")):
        common, found = c["deuterons_temperature"][-1], c[f"beam_temperature_{axis}"][-1]
        yield Value(f"last temperature {label} the beam, against the bulk's", common, found, 0.02)


def stix_share(energy, electron_temperature):
    """Of an alpha's energy, what goes to the ions of an even mix of D and T."""
    ions = (m_e / MASSES["deuteron"] + m_e / MASSES["triton"]) / 2
    critical = (0.75 * np.pi**0.5 * ions) ** (2 / 3) * MASSES["alpha"] / m_e * electron_temperature
    x = energy / critical
    return quad(lambda y: 1 / (1 + y**1.5), 0, x)[0] / x


def alpha_slowing(run):
    with tempfile.TemporaryDirectory() as folder:
        c = run("alpha-slowing", {"output.snapshot_interval": 0.06}, folder)
        ours = load_run(folder).spectrum("alphas", time=0.18)
    # The bundled case's bulk is Maxwellian, and the reference's is kinetic.
    tables = deepcopy(FAST["alphas"].tables)
    tables["species"]["alphas"]["initial"]["energy"] = 3.5e6
    energies, expected = solve(tables, [0.18]).spectrum("alphas", 0)
    gap = np.abs(np.interp(energies, *ours, right=0) - expected)
    distance = np.trapezoid(gap, energies) / np.trapezoid(expected, energies)
    yield Value("L1 distance of the spectrum at 0.18 s", 0, distance, 0.05)

    each = 1.5 * c["alphas_temperature"]
    power = c["deuterons_heating_by_alphas"] + c["tritons_heating_by_alphas"]
    given = np.trapezoid(power, c["time"]) / (c["alphas_density"][0] * e)
    # Stix's alphas come to rest, in electrons of one temperature: here its mean over the slowing.
    electrons = np.trapezoid(c["electrons_temperature"], each) / (each[-1] - each[0])
    expected = stix_share(each[0], electrons)
    yield Value("the ions' share, against Stix's", expected, (given + each[-1]) / each[0], 0.05)


CHECKS = {
    "carbon-drag": Check(carbon_drag),
    "carbon-beam": Check(carbon_beam),
    "carbon-beam-refined": Check(carbon_beam_refined, slow=True),
    "neutral-beam-rates": Check(neutral_beam_rates),
    "neutral-beam-end": Check(neutral_beam_end, slow=True),
    **{name: check_of(name) for name in FAST},
    **{f"{name}-maxwellian-bulk": check_of(name, maxwellian_bulk(name)) for name in FAST},
    "alpha-slowing": Check(alpha_slowing, slow=True),
}
