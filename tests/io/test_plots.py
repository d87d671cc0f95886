"""What the figures draw, against the functions that the runs start from."""

import matplotlib
import numpy as np
import pytest
from cases import maxwellian, run, two_species

from landau_mpi.cli.plot import plotted
from landau_mpi.io.plots.densities import maps, slices
from landau_mpi.io.plots.energies import power, spectra
from landau_mpi.io.plots.figures import save
from landau_mpi.io.plots.histories import errors
from landau_mpi.io.plots.plotted_run import PlottedRun, times_to_show


def run_with_snapshots_at(*times):
    columns = {"step": np.arange(len(times)), "time": np.array(times, float)}
    return PlottedRun("run", columns, dict.fromkeys(range(len(times))), {}, 2, False, None)


@pytest.mark.parametrize(
    ("first", "second", "shown"),
    [
        (range(10), range(10), [0, 3, 6, 9]),
        (range(0, 13, 2), range(0, 25, 3), [0, 6, 12]),
        ([0, 0.7, 1.4], [0, 1, 2], [0, 0.7, 1.4]),
        ([0], [0, 1], [0]),
    ],
)
def test_runs_are_compared_at_times_that_they_share(first, second, shown):
    runs = [run_with_snapshots_at(*first), run_with_snapshots_at(*second)]
    assert times_to_show(runs) == times_to_show(runs[::-1]) == shown


@pytest.mark.parametrize("cells", [32, 33])
def test_slices_and_maps_follow_each_axis_through_the_centre(tmp_path, cells):
    temperatures = np.array([0.8, 1.0, 1.6])
    case = maxwellian(3, end=0.0, temperature=list(temperatures))
    settings = {"method.solver": "spectral", "grid.cells": cells, "grid.half_width": 6}
    run(case, settings, out=tmp_path)
    runs = [plotted(tmp_path, "run")]
    peak = np.prod(2 * np.pi * temperatures) ** -0.5

    for panel, temperature in zip(slices(runs).axes, temperatures, strict=True):
        v, f = panel.lines[0].get_data()
        np.testing.assert_allclose(f, peak * np.exp(-(v**2) / (2 * temperature)), rtol=5e-3)

    for panel, across in zip(maps(runs).axes, temperatures[1:], strict=False):
        exact = peak * np.exp(-np.add.outer(v**2 / across, v**2 / temperatures[0]) / 2)
        np.testing.assert_allclose(panel.collections[0].get_array(), exact, rtol=5e-3)


def test_maps_of_a_moving_species_share_a_window_that_holds_it(tmp_path):
    settings = {"field.electric": [30, 0], "output.snapshot_interval": 0.5}
    run(maxwellian(strength=0), settings, out=tmp_path)
    *panels, _colour_bar = maps([plotted(tmp_path, "run")]).axes
    ((low, high),) = {panel.get_xlim() for panel in panels}
    assert len(panels) == 3 and low < -4 and high > 34


def test_the_power_of_waves_is_shown_even_for_one_species(tmp_path):
    heated = {"species.gas.diffusion": {"perpendicular": 1, "power": 0.25}, "time.end": 0.1}
    run(maxwellian(), heated, out=tmp_path)
    line = power([plotted(tmp_path, "run")]).axes[0].lines[0]
    assert line.get_label() == "by waves" and line.get_ydata() == pytest.approx(0.25)


def test_spectra_and_power_show_two_maxwellians_that_exchange_heat(tmp_path):
    settings = {"grid": None, "collisions.gamma": 0, "time.end": 2}
    for name in ("heavy", "light"):
        settings |= {f"species.{name}.model": "maxwellian", f"species.{name}.initial.drift": 0}
    columns = run(two_species(), settings, out=tmp_path)
    runs = [plotted(tmp_path, "run")]

    for panel, name in zip(spectra(runs).axes, ("heavy", "light"), strict=True):
        assert panel.get_xscale() == panel.get_yscale() == "log" and name in panel.get_title()
        for end in (0, -1):
            (energies, found), t = panel.lines[end].get_data(), columns[f"{name}_temperature"][end]
            np.testing.assert_allclose(found * t, np.exp(-energies / t), rtol=0, atol=0.01)

    # For Maxwell molecules in 2D the power is 2 B n n′ (T′ − T)/(m m′), which here is 0.1 (T′ − T).
    for panel, sign in zip(power(runs).axes, (-1, 1), strict=True):
        times, found = panel.lines[0].get_data()
        np.testing.assert_allclose(found, sign * 0.1 * 0.5 * np.exp(-0.2 * times), rtol=1e-3)


@pytest.mark.parametrize("name", ["o$x^$", "_a\\$b $c$"])
def test_a_folders_name_is_drawn_as_it_is(tmp_path, name):
    settings = {"method.solver": "spectral", "grid.cells": 16}
    run("bkw2d", settings | {"time.end": 0.0}, out=tmp_path / name)
    runs = [plotted(tmp_path / name, name)]
    for draw in (errors, slices, spectra):
        # Only what is drawn as plain text is whole in the file.
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            assert name in save(draw(runs), tmp_path / "figure.svg").read_text()
