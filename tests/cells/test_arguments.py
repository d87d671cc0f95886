"""What `collide` takes, and what it says to the rest."""

import numpy as np
import pytest

from landau_mpi import InputError, LandauWarning, collide

CLOUD = np.random.default_rng(5).normal(size=(300, 3)) * [1.4, 1.0, 0.6]
USUAL = {"velocities": CLOUD, "weights": 1 / 300, "duration": 0.1}
TWO = {"mass": [1, 2], "species": np.arange(300) % 2}
CELLS = {"cells": np.arange(300) % 3}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"velocities": CLOUD.T}, r"\(3, 300\); transpose"),
        ({"velocities": CLOUD * [1, np.inf, 1]}, "particle 0 is not finite"),
        ({"velocities": CLOUD * [1, 1, np.nan]}, "particle 0 is not finite"),
        ({"velocities": CLOUD * 1e200}, r"is over 1e\+100"),
        ({"velocities": "fast"}, "real numbers"),
        ({"velocities": CLOUD * 1j}, "real numbers"),
        ({"weights": np.ones(5)}, r"shape \(300,\)"),
        ({"weights": -1 / 300}, "weight 0 is -0.003"),
        ({"weights": np.nan}, "weight 0 is nan"),
        ({"duration": -1}, "duration"),
        ({"duration": np.inf}, "duration"),
        ({"gamma": -7}, "^gamma must be between"),
        ({"strength": -1}, "^strength must be finite and not negative"),
        ({"strength": [1, 2, 3]}, "1 × 1 matrix; with cells"),
        ({"mass": [1, 2]}, "species must give each particle's index"),
        (TWO | {"species": [0, 1]}, "species must be 300 whole numbers"),
        (TWO | {"species": np.arange(300)}, "particle 2 is of species 2"),
        (TWO | {"strength": [[1, 2], [3, 4]]}, "symmetric"),
        (TWO | CELLS | {"strength": np.ones((3, 2))}, "2 × 2 matrix"),
        (CELLS | {"strength": [1, 2]}, "entries for 2 cells, but there is a cell 2"),
        (CELLS | {"strength": [1, np.nan, 2]}, "not nan"),
        ({"cells": np.zeros(300)}, "cells must be 300 whole numbers"),
        ({"cells": [[0], [1, 2]]}, "cells must be 300 whole numbers"),
        ({"cells": 1 - np.arange(300)}, "particle 2 is in cell -1"),
        ({"seed": 0.5}, "seed must be a whole number"),
        ({"method": "binery"}, "did you mean binary"),
        ({"method": "binary", "options": {"grid.epsilon": 0.1}}, "grid.epsilon is for"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        collide(**USUAL | keys)


def test_the_options_choose_the_method():
    options = {"method.pair_sum": "direct"}
    flow, binary = collide(**USUAL, method="flow", options=options), collide(**USUAL)
    assert np.array_equal(collide(**USUAL, options=options), flow)
    assert np.array_equal(collide(**USUAL, method="binary"), binary)
    with pytest.warns(LandauWarning, match="their own steps"):
        assert np.array_equal(collide(**USUAL, options={"time.tolerance": 1e-3}), binary)
    assert not np.allclose(flow, binary)


def test_any_layout_and_type_will_do_and_the_inputs_are_kept():
    v, cells = np.float32(CLOUD), CELLS["cells"]
    awkward, weights = np.asfortranarray(v), np.full(600, 0.25, np.float32)[::2]
    awkward.flags.writeable = False
    after = collide(awkward, weights, 0.01, cells=cells.astype(np.uint8), seed=np.int8(3))
    plain = v.astype(float)
    assert np.array_equal(after, collide(plain, 0.25, 0.01, cells=cells.tolist(), seed=3))
    assert np.array_equal(plain, v) and not np.allclose(after, v)


@pytest.mark.parametrize("method", ["binary", "flow"])
def test_each_cell_has_its_own_strength(method):
    cells, strengths = CELLS["cells"], [1.0, 0.0, 3.0]
    after = collide(**USUAL, strength=strengths, cells=cells, method=method)
    for cell, strength in enumerate(strengths):
        own = cells == cell
        alone = collide(CLOUD[own], 1 / 300, 0.1, -3, strength, cells=cells[own], method=method)
        assert np.array_equal(after[own], alone)
        assert np.allclose(alone, CLOUD[own]) == (not strength)
