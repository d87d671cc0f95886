"""The manual's examples, coarsely: each draws its picture and stays near its reference."""

import runpy

import gallery
import matplotlib
import numpy as np
import pytest
from PIL import Image

# The arguments of each script's `main`, and the most that it may differ from its reference.
COARSE = {
    "shell": ([{"grid.resolution": 0.35}], 0.025),
    "electron_ion": ([{"species.electrons.model": "maxwellian", "grid.resolution": 0.7}], 0.01),
    "alpha_slowing": ([], 0.02),
    "conductivity": ([[2, 10]], 0.002),
    "particle_file": ([400], 0.05),
    "host_loop": ([5000, 1], 0.03),
    "landau_damping": ([200], 4),
    "steady_beam": ([[2e5]], 0.005),
    "mirror": ([{"time.end": 1e-3}, [2]], 0.02),
}
# These run in full.
FULL = {
    "minority_heating": 0.005,
    "lower_hybrid": 0.03,
    "modulated_beam": 0.005,
    "laser_heating": 0.005,
    "thermal_quench": 0.005,
    "disruption": 0.25,
}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)


def share_inked(path):
    with Image.open(path) as image:
        return np.mean(np.asarray(image.convert("L")) < 250)


@pytest.mark.parametrize("name", gallery.EXAMPLES)
@pytest.mark.slow
def test_an_example_draws_its_picture_and_agrees_with_its_reference(name):
    arguments, bound = ([], FULL[name]) if name in FULL else COARSE[name]
    assert 0 < runpy.run_path(str(gallery.EXAMPLES[name]))["main"](*arguments) < bound
    assert share_inked(f"{name}.png") > 0.02


@pytest.mark.parametrize("name", gallery.DRAWINGS)
def test_the_gallery_command_draws_the_method(name):
    gallery.draw(name)
    assert share_inked(f"{name}.png") > 0.1


def test_the_manual_shows_every_picture_and_keeps_no_other():
    pages = "".join(path.read_text() for path in gallery.DOCS.rglob("*.md"))
    names = {*gallery.DRAWINGS, *gallery.EXAMPLES}
    assert {path.stem for path in gallery.DOCS.glob("pictures/*")} == names
    assert all(f"pictures/{name}.png)" in pages for name in names)
