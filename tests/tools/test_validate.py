"""The command that prints the validation table."""

import numpy as np
import pytest
from everyday_problems import FAST
from isotropic_reference import solve
from launch import ROOT, python
from references.slowing import stix_share
from scipy.constants import e
from scipy.integrate import simpson

COMMAND = ROOT / "tools/validate.py"


@pytest.mark.slow
def test_a_row_that_holds_passes_and_one_that_is_off_fails():
    done = python(COMMAND, "carbon-dr*")
    assert done.returncode == 0 and done.stdout.count("| `carbon-drag` |") == 1
    done = python(COMMAND, "carbon-drag", "--set", "collisions.coulomb_log=10.2")
    assert done.returncode == 1 and "**missed**" in done.stdout
    assert done.stderr.endswith("out of bounds: carbon-drag\n")


def test_an_unknown_row_is_refused_with_the_known_ones():
    done = python(COMMAND, "runway")
    assert done.returncode == 2 and "no row is named runway" in done.stderr
    assert "runaway" in done.stderr


def test_stixs_share_is_near_that_of_finite_volumes():
    tables, times = FAST["alphas"].tables, np.linspace(0, 0.8, 81)
    bath = {name: table | {"model": "background"} for name, table in tables["species"].items()}
    found = solve(tables | {"species": bath | {"alphas": tables["species"]["alphas"]}}, times)
    energy, heating = 1.5 * found.temperature["alphas"][0], found.heating["alphas"]["electrons"]
    share = 1 + simpson(heating, x=times) / (1e17 * e * energy)
    assert stix_share(energy, 1e4) == pytest.approx(share, rel=0.05)
