"""An isotropic finite-volume solver of the multi-species Landau equation, as a reference.

    python tools/isotropic_reference.py CASE.toml [--times 0.001,0.01] [--spacing 0.05]

It reads the package's case files, but imports nothing from it and shares none of its numerics.
Species must be isotropic and at rest, and the Coulomb logarithm must be given.

With g = f′(v)/(m v) and S the area of the unit sphere, the particles of species a that cross the
sphere of speed v inwards in unit time are

    J_a = (S v^(d−2)/m_a) Σ_b B_ab ∫ K(v, v′) (g_a f_b − f_a g_b) S v′^(d−1) dv′,

where K is the mean of |v − v′|^γ |v × v′|² over directions: (2/3) v_<²/v_> for Coulomb in 3D.
All species share cells that are even in asinh(v/v₀), and a fast shell divides them further. The
integral is a sum over the faces, symmetric in the two species, which conserves energy exactly. Time
steps are by SciPy's BDF with the exact Jacobian. The scheme is of second order, so the results of
two cell sizes are extrapolated to zero.
"""

import argparse
import math
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import constants, sparse, special
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

# The coarser cells' width in asinh(v/v₀), which at high speeds is Δv/v.
SPACING = 0.04
# A fast shell's RMS width spans at least this many of the coarser cells.
CELLS_PER_SPREAD = 4
# Cells end this many standard deviations out, where a Gaussian is 2e-11 of its peak.
REACH = 7
# Of a time step: relative, and as a share of a species' particles.
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-6, 1e-7

MASSES = {
    name: constants.value(f"{name} mass")
    for name in ("electron", "proton", "deuteron", "triton", "helion")
}
MASSES |= {"positron": constants.m_e, "alpha": constants.value("alpha particle mass")}


@dataclass(frozen=True)
class Bump:
    """f ∝ exp(−(v − speed)²/2 width²): a Maxwellian if the speed is zero, or else a fast shell."""

    density: float
    speed: float
    width: float


@dataclass(frozen=True)
class Species:
    name: str
    mass: float
    model: str
    initial: list[Bump]
    source: list[Bump]
    loss_rate: float


@dataclass(frozen=True)
class Problem:
    """A case in kg, m and s if it is in SI. `unit` is the energy of a temperature of 1."""

    dimension: int
    gamma: float
    strengths: np.ndarray
    species: list[Species]
    unit: float
    start: float


@dataclass(frozen=True)
class Solution:
    """Arrays over `times`, by name. In SI: eV, m⁻³, and W/m³ for `heating[a][b]`, from b to a.

    A species that has no particles yet has the temperature of its source.
    """

    times: np.ndarray
    temperature: dict
    density: dict
    heating: dict
    spectra: dict

    def spectrum(self, name, index):
        """Energies, and particles per volume and energy, at `times[index]`."""
        energies, per_energy = self.spectra[name]
        return energies, per_energy[index]


def solve(tables, times, spacing=SPACING):
    """Solve a case, given as nested dictionaries or a TOML file, at increasing `times`."""
    problem, times = read_problem(tables), np.array(times, float, ndmin=1)
    if times[0] < problem.start or (np.diff(times) <= 0).any():
        raise ValueError("the times must increase, from time.start or later")
    coarse, fine = (Scheme(problem, spacing, split, times[-1]).solve(times) for split in (1, 2))
    spectra = {}
    for name, (energies, values) in fine.spectra.items():
        rough = CubicSpline(coarse.spectra[name][0] ** 0.5, coarse.spectra[name][1], axis=1)
        spectra[name] = energies, np.maximum(extrapolated(rough(energies**0.5), values), 0)
    columns = ("temperature", "density", "heating")
    return Solution(
        times, *(extrapolated(getattr(coarse, c), getattr(fine, c)) for c in columns), spectra
    )


def extrapolated(coarse, fine):
    if isinstance(fine, dict):
        return {key: extrapolated(coarse[key], fine[key]) for key in fine}
    return fine + (fine - coarse) / 3


def read_problem(tables):
    if not isinstance(tables, dict):
        tables = tomllib.loads(Path(tables).read_text(encoding="utf-8"))
    if "field" in tables:
        raise ValueError("a field is not isotropic")
    is_si = tables.get("units", "none").upper() == "SI"
    unit = constants.electron_volt if is_si else 1.0
    dimension, collisions = tables["dimension"], tables.get("collisions", {})
    species = [
        read_species(name, table, unit, dimension) for name, table in tables["species"].items()
    ]
    gamma = collisions.get("gamma", -3)
    if "strength" in collisions:
        strengths = np.array(collisions["strength"], float)
    elif not is_si or (dimension, gamma) != (3, -3):
        raise ValueError("give collisions.strength")
    elif isinstance(log := collisions.get("coulomb_log", "nrl"), str):
        raise ValueError("give collisions.coulomb_log as a number or a matrix")
    else:
        charges = constants.e * np.array([s.get("charge", 1) for s in tables["species"].values()])
        strengths = np.outer(charges, charges) ** 2 * log / (8 * np.pi * constants.epsilon_0**2)
    strengths = np.broadcast_to(strengths, (len(species),) * 2)
    start = tables.get("time", {}).get("start", 0.0)
    return Problem(dimension, gamma, strengths, species, unit, start)


def read_species(name, table, unit, dimension):
    mass, model = table.get("mass", 1.0), table.get("model", "kinetic").lower()
    mass = MASSES[mass.lower()] if isinstance(mass, str) else mass
    initial, source = (
        [
            read_bump(name, part, mass, unit, dimension)
            for part in ([parts] if "kind" in parts else parts)
        ]
        for parts in (table.get("initial", []), table.get("source", []))
    )
    loss_rate = table.get("loss_rate", 0.0)
    if isinstance(loss_rate, str):
        raise ValueError(f"species.{name}.loss_rate must be a number")
    if model not in ("kinetic", "maxwellian", "background"):
        raise ValueError(f"species.{name}.model must be kinetic, maxwellian or background")
    if model != "kinetic" and (len(initial) > 1 or any(bump.speed for bump in initial)):
        raise ValueError(f"species.{name} is not kinetic, so it must start as one Maxwellian")
    if model == "background" and (source or loss_rate):
        raise ValueError(f"species.{name} is held fixed, so it can have no source or loss")
    if not any(bump.density for bump in initial + source):
        raise ValueError(f"species.{name} needs particles, from its initial or its source")
    return Species(name, mass, model, initial, source, loss_rate)


def read_bump(name, part, mass, unit, dimension):
    kind, density = part["kind"].lower(), part.get("density", 1.0)
    if kind == "fast" and "direction" not in part:
        spread = part.get("spread", 0.1)
        x = np.linspace(max(0, 1 - 9 * spread), 1 + 9 * spread, 20001)
        shell = x ** (dimension - 1) * np.exp(-((x - 1) ** 2) / (2 * spread**2))
        speed = math.sqrt(2 * part["energy"] * unit / mass / np.average(x**2, weights=shell))
        return Bump(density, speed, spread * speed)
    temperatures = np.unique(part.get("temperature", 1.0))
    if kind == "maxwellian" and len(temperatures) == 1 and not np.any(part.get("drift", 0)):
        return Bump(density, 0.0, math.sqrt(temperatures[0] * unit / mass))
    raise ValueError(f"species.{name} must be maxwellian or fast, isotropic and at rest")


class Cells:
    """The first `count` cells of v = scale·sinh(x), and the faces between them."""

    def __init__(self, dimension, scale, spacing, count):
        x = spacing * np.arange(1, 2 * count) / 2
        v, widths = scale * np.sinh(x), scale * np.cosh(x) * spacing
        sphere = 2 * (dimension - 1) * np.pi
        self.speeds, self.faces, self.widths = v[::2], v[1::2], widths[::2]
        self.volumes = sphere * self.speeds ** (dimension - 1) * self.widths
        # S v^(d−2), and the volume between the centres on either side of each face.
        self.face_areas = sphere * self.faces ** (dimension - 2)
        self.face_volumes = self.face_areas * np.diff(self.speeds**2) / 2

    def fill(self, bumps):
        """The particles in each cell."""
        counts = np.zeros_like(self.speeds)
        for bump in bumps:
            shape = self.volumes * np.exp(-(((self.speeds - bump.speed) / bump.width) ** 2) / 2)
            counts += bump.density * shape / shape.sum()
        return counts


def divisions(problem):
    """Into how many each species cuts the shared cells."""
    spreads = [
        [b.width / b.speed for b in s.initial + s.source if b.speed] for s in problem.species
    ]
    narrowest = min([math.inf, *(spread for own in spreads for spread in own)])
    cut = max(1, math.ceil(CELLS_PER_SPREAD * SPACING / narrowest))
    # The correction for a logarithmic peak in K is for one size of cell.
    is_peaked = problem.gamma == -problem.dimension - 1
    return [cut if own or is_peaked else 1 for own in spreads]


def mean_kernel(d, gamma, v, widths):
    """K between faces at the speeds v. The mean over directions is a hypergeometric function."""
    slow, fast = np.minimum.outer(v, v), np.maximum.outer(v, v)
    ratio = slow / fast
    if gamma == -d - 1:
        # K has a logarithmic peak. Its value at 1/2π of a cell away keeps the sum second order.
        np.fill_diagonal(ratio, np.exp(-widths / v / (2 * np.pi)))
    shape = special.hyp2f1(-gamma / 2, -(gamma + d) / 2, d / 2 + 1, ratio**2)
    return (d - 1) / d * slow**2 * fast ** (gamma + 2) * shape


def first_temperature(species, dimension):
    """Roughly, and as an energy."""
    first = (species.initial + species.source)[0]
    return species.mass * (first.width**2 + first.speed**2 / dimension)


class Kinetic:
    """A species whose unknowns are the particles in each cell."""

    def __init__(self, species, cells, dimension):
        self.start, self.source = cells.fill(species.initial), cells.fill(species.source)
        self.energies = species.mass * cells.speeds**2 / 2
        faces = len(cells.faces)
        lower, upper = (sparse.eye_array(faces, faces + 1, k=k) for k in (0, 1))
        per_volume = sparse.diags_array(1 / cells.volumes)
        per_energy = sparse.diags_array(1 / np.diff(self.energies))
        self._to_f = ((upper + lower) / 2 @ per_volume).tocsr()
        self._to_g = (per_energy @ (upper - lower) @ per_volume).tocsr()
        self.from_flux = (lower - upper).T.tocsr()
        # Fast cells hold the energy with few particles, so they need a finer tolerance.
        self.typical = np.minimum(1, first_temperature(species, dimension) / self.energies)

    def on_faces(self, y):
        return self._to_f @ y, self._to_g @ y

    def derivatives(self, _y):
        return self._to_f, self._to_g

    def counts(self, y):
        return y


class Maxwellian:
    """A species whose unknowns are its density and its energy. A background's do not change."""

    def __init__(self, species, cells, dimension):
        self.cells, self.mass, self.dimension = cells, species.mass, dimension
        self.energies = species.mass * cells.speeds**2 / 2
        self.start, self.source = (
            np.array([counts.sum(), self.energies @ counts])
            for counts in (cells.fill(species.initial), cells.fill(species.source))
        )
        gains = np.diff(self.energies) * (species.model != "background")
        self.from_flux = sparse.csr_array([0 * gains, -gains])
        self._first_temperature = first_temperature(species, dimension)
        self.typical = np.array([1, self._first_temperature])

    def _temperature(self, y):
        return 2 / self.dimension * y[1] / y[0] if min(y) > 0 else self._first_temperature

    def _shape(self, temperature):
        exponent = self.mass * self.cells.faces**2 / (2 * temperature)
        peak = (self.mass / (2 * np.pi * temperature)) ** (self.dimension / 2)
        return peak * np.exp(-exponent), exponent - self.dimension / 2

    def on_faces(self, y):
        temperature = self._temperature(y)
        f = y[0] * self._shape(temperature)[0]
        return f, -f / temperature

    def derivatives(self, y):
        temperature = self._temperature(y)
        shape, slope = self._shape(temperature)  # the slope is ∂ log f/∂ log T
        per_energy = 2 / (self.dimension * temperature)
        f = np.c_[1 - slope, slope * per_energy] * shape[:, None]
        g = np.c_[slope - 2, (1 - slope) * per_energy] * shape[:, None] / temperature
        return sparse.csr_array(f), sparse.csr_array(g)

    def counts(self, y):
        return self.cells.fill([Bump(y[0], 0.0, math.sqrt(self._temperature(y) / self.mass))])


class Scheme:
    """The equations on cells of width `spacing`/`split`, for a run that lasts until `end`."""

    def __init__(self, problem, spacing, split, end):
        self.problem, d, species = problem, problem.dimension, problem.species
        # No species gets colder than the coldest part of the case, or hotter than the hottest.
        bumps = [(s.mass, bump) for s in species for bump in s.initial + s.source]
        temperatures = [mass * (b.width**2 + b.speed**2 / d) for mass, b in bumps]
        top = max(mass * (b.speed + REACH * b.width) ** 2 for mass, b in bumps)
        top = max(top, REACH**2 * max(temperatures))
        scale = math.sqrt(min(temperatures) / max(s.mass for s in species))
        counts = [math.ceil(math.asinh((top / s.mass) ** 0.5 / scale) / spacing) for s in species]
        cuts = [split * cut for cut in divisions(problem)]
        self.cells = [
            Cells(d, scale, spacing / cut, count * cut)
            for count, cut in zip(counts, cuts, strict=True)
        ]
        common = Cells(d, scale, spacing / max(cuts), max(counts) * max(cuts))
        # Each species' faces, among the common ones that any species has.
        strides = [max(cuts) // cut for cut in cuts]
        own = [np.arange(k - 1, n * max(cuts) - 1, k) for k, n in zip(strides, counts, strict=True)]
        used = np.unique(np.concatenate(own))
        self.faces = [np.searchsorted(used, faces) for faces in own]
        self.kernel = mean_kernel(
            d, problem.gamma, common.faces[used], np.diff(common.speeds)[used]
        )
        self.volumes = np.zeros((len(species), len(used)))
        for volumes, faces, cells in zip(self.volumes, self.faces, self.cells, strict=True):
            volumes[faces] = cells.face_volumes
        self.models = [
            (Kinetic if s.model == "kinetic" else Maxwellian)(s, cells, d)
            for s, cells in zip(species, self.cells, strict=True)
        ]
        self.areas = [c.face_areas / s.mass for s, c in zip(species, self.cells, strict=True)]
        ends = np.cumsum([0] + [len(model.start) for model in self.models])
        self.parts = [slice(*ends[i : i + 2]) for i in range(len(species))]
        self.source = np.concatenate([model.source for model in self.models])
        self.loss = np.repeat([s.loss_rate for s in species], np.diff(ends))
        # The integrator sees each unknown over its typical size, which also suits the pivoting.
        densities = [
            sum(b.density for b in s.initial)
            + (end - problem.start) * sum(b.density for b in s.source)
            for s in species
        ]
        self.sizes = np.concatenate(
            [(n or 1) * model.typical for n, model in zip(densities, self.models, strict=True)]
        )

    def _fields(self, y):
        """f and g on the faces, and their integrals with K: each (species, faces)."""
        values = np.zeros((2, len(self.models), len(self.kernel)))
        for a, (model, part) in enumerate(zip(self.models, self.parts, strict=True)):
            values[:, a, self.faces[a]] = model.on_faces(y[part])
        integrals = (values * self.volumes).reshape(-1, len(self.kernel)) @ self.kernel
        return *values, *integrals.reshape(values.shape)

    def rate(self, _time, scaled):
        y = scaled * self.sizes
        f, g, kf, kg = self._fields(y)
        fluxes = g * (self.problem.strengths @ kf) - f * (self.problem.strengths @ kg)
        collisions = [
            model.from_flux @ (area * flux[own])
            for model, area, flux, own in zip(
                self.models, self.areas, fluxes, self.faces, strict=True
            )
        ]
        return (np.concatenate(collisions) + self.source - self.loss * y) / self.sizes

    def jacobian(self, _time, scaled):
        y, strengths = scaled * self.sizes, self.problem.strengths
        f, g, kf, kg = self._fields(y)
        matrix = np.diag(-self.loss.astype(float))
        for b, columns in enumerate(self.parts):
            df, dg = self.models[b].derivatives(y[columns])
            weighted = (self.kernel * self.volumes[b])[:, self.faces[b]]
            dkf, dkg = weighted @ df, weighted @ dg
            for a, rows in enumerate(self.parts):
                own = self.faces[a]
                flux = strengths[a, b] * (g[a, own, None] * dkf[own] - f[a, own, None] * dkg[own])
                if a == b:
                    diffusion, drag = strengths[a] @ kf[:, own], strengths[a] @ kg[:, own]
                    flux += (dg * diffusion[:, None] - df * drag[:, None]).toarray()
                matrix[rows, columns] += self.models[a].from_flux @ (self.areas[a][:, None] * flux)
        return matrix * self.sizes / self.sizes[:, None]

    def heating(self, y):
        """The power that each b gives each a."""
        f, g, kf, kg = self._fields(y)
        return self.problem.strengths * ((f * self.volumes) @ kg.T - (g * self.volumes) @ kf.T)

    def history(self, times):
        start = np.concatenate([model.start for model in self.models])
        if times[-1] == self.problem.start:
            return start[None]
        # SciPy's BDF subtracts a row that it has not yet filled, and never uses the result.
        with np.errstate(invalid="ignore"):
            found = solve_ivp(
                self.rate,
                (0, times[-1] - self.problem.start),
                start / self.sizes,
                "BDF",
                times - self.problem.start,
                jac=self.jacobian,
                rtol=RELATIVE_TOLERANCE,
                atol=ABSOLUTE_TOLERANCE,
            )
        if not found.success:
            raise RuntimeError(found.message)
        return found.y.T * self.sizes

    def solve(self, times):
        problem, history = self.problem, self.history(times)
        names = [species.name for species in problem.species]
        powers = np.array([self.heating(y) for y in history])
        result = Solution(times, {}, {}, {}, {})
        for a, (name, model, cells) in enumerate(zip(names, self.models, self.cells, strict=True)):
            species, energies = problem.species[a], model.energies / problem.unit
            counts = np.array([model.counts(y) for y in history[:, self.parts[a]]])
            result.density[name] = counts.sum(axis=1)
            shapes = np.where(counts.any(axis=1, keepdims=True), counts, cells.fill(species.source))
            result.temperature[name] = 2 / problem.dimension * shapes @ energies / shapes.sum(1)
            result.heating[name] = dict(zip(names, powers[:, a].T, strict=True))
            result.spectra[name] = energies, counts / (2 * energies * cells.widths / cells.speeds)
        return result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path, help="a TOML file")
    parser.add_argument("--times", metavar="T,T,…", help="default: each tenth of the run")
    parser.add_argument("--spacing", type=float, default=SPACING, help="Δv/v of the coarser cells")
    arguments = parser.parse_args()
    try:
        tables = tomllib.loads(arguments.case.read_text(encoding="utf-8"))
        if arguments.times:
            times = [float(time) for time in arguments.times.split(",")]
        else:
            times = np.linspace(tables["time"].get("start", 0), tables["time"]["end"], 11)
        solution = solve(tables, times, arguments.spacing)
    except KeyError as error:
        parser.error(f"{arguments.case}: {error} is missing or unknown")
    except (OSError, ValueError) as error:
        parser.error(f"{arguments.case}: {error}")
    print(*(f"{name:>12}" for name in ("time", *solution.temperature)))
    for row in zip(solution.times, *solution.temperature.values(), strict=True):
        print(*(f"{value:12.6g}" for value in row))


if __name__ == "__main__":
    main()
