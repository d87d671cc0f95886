"""Waves, a beam, a quench and a laser, against Karney and `tools/heating_reference.py`."""

from functools import partial

from scipy.constants import e, m_e

from references.check import Check, Value
from references.formulary import basic_rate

# Karney (1986), as the benchmark of the code LUKE holds it: J and P in thermal units.
KARNEY_CURRENT, KARNEY_POWER = 0.05754, 0.004011

# Its f peaks at 100 keV, where the mean energy is (1 + 6s² + 3s⁴)/(1 + s²) times that.
STOPPING = {
    "species.beam.source.power": None,
    "species.beam.source.density": "1e15 * heaviside(0.05 - t)",
    "species.beam.source.energy": 1e5 * (1 + 6 * 0.05**2 + 3 * 0.05**4) / (1 + 0.05**2),
    "time.end": 0.08,
}
# A bundled case, changes to it, and the last values of some columns with their titles.
PROBLEMS = {
    "minority": (
        "minority-heating",
        {"time.end": 0.05},
        {"protons_temperature_z": ("T∥", 5023.8), "protons_temperature_x": ("T⊥", 6726.2)},
    ),
    "minority-steady": (
        "minority-heating",
        {"time.end": "steady"},
        {"protons_temperature_z": ("T∥", 5574.3), "protons_temperature_x": ("T⊥", 7818.6)},
    ),
    "beam-stops": (
        "modulated-beam",
        STOPPING,
        {
            "beam_density": ("density, 1/m³", 5e13),
            "beam_drift_z": ("drift, m/s", 1.6589e6),
            "beam_temperature_z": ("T∥", 10387),
            "beam_temperature_x": ("T⊥", 40593),
            "fusion_rate_dt": ("D–T rate, 1/m³/s", 2.4155e12),
        },
    ),
    "quench": (
        "thermal-quench",
        {},
        {"trace_temperature": ("T", 13.285), "trace_kurtosis": ("kurtosis", 65.25)},
    ),
    "laser": (
        "laser-heating",
        {},
        {"electrons_temperature": ("T", 772.6), "electrons_kurtosis": ("kurtosis", 1.5013)},
    ),
}


def last_values(name, settings, bound, run):
    case, changes, expected = PROBLEMS[name]
    columns = run(case, changes | settings)
    for column, (title, reference) in expected.items():
        yield Value(title, reference, columns[column][-1], bound)


def in_thermal_units(columns):
    """The current and the absorbed power over a run of `lower-hybrid`."""
    speed, density = 1e7, 1e19
    power = density * m_e * speed**2 * basic_rate(m_e, speed, density, 15)
    current = -columns["current_z"] / (density * e * speed)
    return current, columns["electrons_heating_by_waves"] / power


def lower_hybrid(run):
    current, power = (x[-1] for x in in_thermal_units(run("lower-hybrid", {"time.end": "steady"})))
    yield Value("J, in n e v_t", KARNEY_CURRENT, current, 0.03)
    yield Value("P, in n m v_t² ν", KARNEY_POWER, power, 0.03)
    yield Value("J/P", KARNEY_CURRENT / KARNEY_POWER, current / power, 0.015)


CHECKS = {name: Check(partial(last_values, name, {}, 0.005)) for name in PROBLEMS}
CHECKS["lower-hybrid"] = Check(lower_hybrid)
for name in ("minority", "beam-stops", "laser"):
    on_particles = partial(last_values, name, {"method.solver": "particle"}, 0.03)
    CHECKS[f"{name}-particles"] = Check(on_particles, slow=name == "beam-stops")
