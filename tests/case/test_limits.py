"""The ranges of the keys for own frames, models and drives: refused beyond, and accepted within."""

import numpy as np
import pytest
from cases import maxwellian, start

from landau_mpi import InputError, collide

INITIAL, SOURCE, LOSS = (f"species.gas.{key}" for key in ("initial", "source", "loss_rate"))


def fast(**keys):
    return {INITIAL: {"kind": "fast", "energy": 1} | keys}


def with_unit_source(**keys):
    """The parts of a source share one lattice."""
    return {SOURCE: [{"kind": "maxwellian"}, {"kind": "maxwellian", **keys}]}


def source(**keys):
    return {SOURCE: {"kind": "maxwellian", **keys}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grid.resolution": 0}, "grid.resolution must be greater than 0"),
        ({"grid.resolution": 1e-9}, "^grid.resolution must be between 0.01 and 1.5, not 1e-09"),
        ({"grid.resolution": 40, "grid.cells": 20}, "^grid.resolution must be between"),
        ({"species.gas.grid.resolution": 1.6}, "^species.gas.grid.resolution must be between"),
        ({"grid.grading": "fine"}, "grid.grading must be 'auto' or 'none'"),
        ({"species.gas.model": "maxwell"}, "model must be .* did you mean maxwellian"),
        (fast(spread=1.1), "spread must be less than or equal to 1"),
        (fast(spread=0.019), "spread must be at least 0.02 without a direction"),
        (fast(spread=9e-5, direction=[1, 0]), "spread must be greater than or equal to 0.0001"),
        (fast(energy=0), "energy must be greater than 0"),
        (fast(energy=1e-300), "energy of species.gas.initial is too small"),
        (fast(energy=1e61), "energy must be less than or equal to"),
        (fast(direction=[1, 0, 0]), "direction must be 2 numbers"),
        (fast(direction=[np.inf, 0]), "direction must be finite"),
        (source(density=-1), "source.density must be greater than or equal to 0"),
        (source(density=0) | {INITIAL: None}, "source is zero everywhere"),
        (
            with_unit_source(drift=[1100, 0]),
            r"1.1e\+03 thermal speeds apart, and the limit in 2D is 1000",
        ),
        (with_unit_source(drift=[210, 0, 0]) | {"dimension": 3}, "the limit in 3D is 200"),
        (with_unit_source(temperature=1e-9), "the limit is a factor of 10000"),
        ({LOSS: 2e9}, r"loss_rate is 2e\+09 .* between 0 and 1e\+09"),
        ({LOSS: "1e300 * v", "time.end": 100}, r"loss_rate is .* between 0 and 1e\+07"),
        ({"field.electric": [2e9, 0]}, r"would give gas 2e\+09 thermal speeds"),
        ({"field.electric": ["1e300", 0]}, r"field.electric is .* at most 1e\+60"),
        ({"field.electric": ["1/t", 0]}, "field.electric is .* at t = 0; it must be finite"),
    ],
)
def test_a_value_beyond_its_limit_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        start(maxwellian(), settings).step()


@pytest.mark.parametrize(
    ("settings", "temperature"),
    [
        ({"grid.resolution": 0.1}, 1),
        ({"grid.resolution": 1.5}, 1),
        (fast(spread=0.02), 1),
        (fast(spread=1e-4, direction=[1e-300, 0]), 2e-8),
        (fast(energy=1e60, spread=1, direction=[1e60, 0]), 2e60 / 3),
        (source(temperature=2e-8), 1),
        (source(temperature=1e-9), 1),
        (source(drift=[1100, 0]), 1),
        ({LOSS: 1e9}, 1),
        ({"field.electric": [9e8, 0]}, 1),
    ],
)
def test_a_value_at_its_limit_starts_with_the_right_moments(settings, temperature):
    columns = start(maxwellian(), settings).diagnostics
    assert columns["gas_density"][0] == pytest.approx(1, rel=1e-2)
    assert columns["gas_temperature"][0] == pytest.approx(temperature, rel=1e-2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"collisions.coulomb_log": [[10, 1e4], [1e4, 10]]}, "less than or equal to 1000"),
        ({"collisions.coulomb_log": [[10, -1], [-1, 10]]}, "greater than or equal to 0"),
        ({"collisions.coulomb_log": [[10, 9], [8, 10]]}, "coulomb_log must be a symmetric"),
        ({"collisions.coulomb_log": [[10, 9], [9]]}, "must be a number or a 2 × 2 matrix"),
        (
            {"species.electrons.initial": {"kind": "fast", "energy": 1e6}},
            "electrons have a mean kinetic energy of 2 mc²",
        ),
        ({"grid.resolution": 0.01}, "would need .* TiB .* raise grid.resolution"),
    ],
)
def test_an_si_value_beyond_its_limit_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        start("electron-ion", settings)


def test_collide_has_the_same_range_of_resolutions():
    with pytest.raises(InputError, match=r"grid\.resolution must be between"):
        collide(np.eye(3), 1.0, 1.0, options={"grid.resolution": 1e6})


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"field.electric": [1, 0]}, "field.electric"),
        (source(), SOURCE),
        ({LOSS: "v"}, LOSS),
        ({"species.gas.model": "maxwellian"}, "species.gas.model"),
        ({"species.gas.model": "background"}, "species.gas.model"),
        ({"grid.resolution": 0.4}, "grid.resolution"),
        ({"grid.grading": "auto"}, "grid.grading"),
        ({"method.frame": "own"}, "method.frame"),
    ],
)
def test_the_spectral_solver_refuses_what_it_cannot_do_by_name(settings, key):
    with pytest.raises(InputError, match="spectral") as refusal:
        start(maxwellian(), settings | {"method.solver": "spectral"})
    assert key in str(refusal.value)
