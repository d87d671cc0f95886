"""Every row of `tools/validate.py`. With -s, each test prints what it finds."""

import re

import pytest
from cases import budget_drift, drifts
from launch import ROOT
from references import CHECKS
from references.check import finished

pytestmark = pytest.mark.filterwarnings("error:.*under-resolved")


def conserving_run(source, settings=None, out=None):
    simulation = finished(source, settings, out)
    case, columns = simulation.case, simulation.diagnostics
    # Euler's steps let the energy drift, and the spectral solver conserves only mass.
    if case.time.integrator == "discrete-gradient":
        assert max(drifts(columns)) < 1e-13
    elif case.time.integrator == "adaptive" and case.method.solver != "spectral":
        is_closed = case.is_free_relaxation and not columns["energy_to_backgrounds"].any()
        assert max(drifts(columns)) < 1e-12 if is_closed else budget_drift(columns) < 1e-10
        # Each step is scaled back to the budget, so that alone shows little.
        assert columns["energy_correction"][-1] <= case.time.tolerance * columns["step"][-1]
    return columns


def published():
    """By row, the page's reference, difference and bound for each value."""
    table = (ROOT / "docs/validation.md").read_text().split("| row |")[1].split("\n\n")[0]
    rows = {}
    for name, cells in re.findall(r"^\| `(.*?)` \| (.*) \|$", table, re.M):
        _, reference, _, difference, bound = cells.split(" | ")
        numbers = (float(x.replace("%", "e-2")) for x in (reference, difference, bound))
        rows.setdefault(name, []).append(tuple(numbers))
    return rows


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * c.slow) for name, c in CHECKS.items()]
)
def test_our_values_are_within_their_bounds_and_as_published(name):
    values = list(CHECKS[name].measure(conserving_run))
    print("", *(value.line(name) for value in values), sep="\n")
    assert values and [value for value in values if not value.holds] == []
    for value, (reference, difference, bound) in zip(values, published()[name], strict=True):
        assert bound == pytest.approx(value.bound)
        # Round-off moves remaps, and with them the last digits and which value is the worst.
        assert abs(difference) == pytest.approx(abs(value.difference), abs=value.bound / 3)
        if not value.quantity.startswith("worst"):
            assert reference == pytest.approx(value.reference, rel=value.bound)


def test_the_validation_page_has_every_row():
    assert list(published()) == list(CHECKS)
