"""`collide` on many cells of random samples. Velocities are indexed [cell, particle, axis]."""

from functools import cache, partial
from itertools import combinations_with_replacement

import numpy as np
from scipy.constants import e, epsilon_0, m_e, m_p
from scipy.integrate import solve_ivp
from scipy.special import gamma, gammainc

from landau_mpi import collide
from references.check import Check, Value, finished
from references.formulary import equilibration_rate, isotropisation_rate

ION_MASS = 1836.0
# f ∝ exp(−(v/a)⁴) has unit temperature at this a.
FLAT_WIDTH = (3 * gamma(3 / 4) / gamma(5 / 4)) ** 0.5


def rounded(v):
    """The last bits differ between processors, and would change all the random numbers."""
    return np.float32(v).astype(float)


def collided(v, weights, duration, mass=(1.0,), **keys):
    """Every cell has the same weights, and equally many of each species, one after the other."""
    cells, size, d = v.shape
    return collide(
        v.reshape(-1, d),
        np.resize(weights, cells * size),
        duration,
        mass=mass,
        species=np.tile(np.arange(size) * len(mass) // size, cells),
        cells=np.repeat(np.arange(cells), size),
        **keys,
    ).reshape(v.shape)


def plainly_collided(v, duration, masses, random):
    """Takizuka and Abe's method, for species of unit density and equal weights, in short steps."""
    v, (cells, size, _) = v.copy(), v.shape
    each, rows, steps = size // len(masses), np.arange(cells)[:, np.newaxis], int(duration / 0.02)
    for a, b in [*combinations_with_replacement(range(len(masses)), 2)] * steps:
        i, j = (k * each + random.random((cells, each)).argsort(axis=1) for k in (a, b))
        if a == b:
            i, j = np.split(i, 2, axis=1)
        z, reduced = v[rows, i] - v[rows, j], 1 / (1 / masses[a] + 1 / masses[b])
        speed = np.linalg.norm(z, axis=2, keepdims=True)
        tangent = (
            random.normal(size=speed.shape) * (duration / steps / reduced**2 / speed**3) ** 0.5
        )
        across = np.cross(z, random.normal(size=z.shape))
        across *= speed / np.linalg.norm(across, axis=2, keepdims=True)
        change = 2 * tangent * (across - tangent * z) / (1 + tangent**2)
        v[rows, i] += reduced / masses[a] * change
        v[rows, j] -= reduced / masses[b] * change
    return v


def squares(v):
    """|v − u|², over its mean in the cell."""
    found = ((v - v.mean(axis=1, keepdims=True)) ** 2).sum(axis=2)
    return found / found.mean(axis=1, keepdims=True)


def kurtosis(v):
    return (squares(v) ** 2).mean(axis=1)


def flat_top(random, cells, size):
    directions = random.normal(size=(cells, size, 3))
    speeds = FLAT_WIDTH * random.gamma(3 / 4, size=(cells, size, 1)) ** 0.25
    return rounded(speeds * directions / np.linalg.norm(directions, axis=2, keepdims=True))


@cache
def flat_tops_kurtosis(time):
    """By the axisymmetric solver."""
    density = np.pi * gamma(3 / 4) * FLAT_WIDTH**3
    initial = {"kind": "formula", "expression": f"exp(-(v/{FLAT_WIDTH})^4)/{density}"}
    tables = {"dimension": 3, "collisions": {"strength": 1}, "time": {"end": time}}
    tables |= {"species": {"gas": {"initial": initial}}, "method": {"solver": "axisymmetric"}}
    v, weights, _ = finished(tables).particles("gas")
    second, fourth = (np.average((v**2).sum(axis=1) ** k, weights=weights) for k in (1, 2))
    return fourth / second**2


def electrons_and_ions(random, cells, size, speeds, is_exact=False):
    """Each cell has a twin whose ions are reversed, which cancels much of the samples' noise."""
    v = random.normal(size=(cells // 2, 2, size // 2, 3))
    if is_exact:
        v -= v.mean(axis=2, keepdims=True)
        v /= v.std(axis=(2, 3), keepdims=True)
    v = rounded(v * np.reshape(speeds, (2, 1, 1)))
    return np.concatenate([v, v * [[[1]], [[-1]]]]).reshape(-1, size, 3)


def worst(quantity, ratios, bound):
    return Value(f"worst {quantity}", 1, max(ratios, key=lambda ratio: abs(ratio - 1)), bound)


def shapes(size, _run):
    random = np.random.default_rng(size)
    true, v = (rounded(random.normal(size=(n // size, size, 3))) for n in (600_000, 60_000))
    v = collided(v, 1 / size, 15)
    yield Value("a Maxwellian's ⟨v⁴⟩/⟨v²⟩²", kurtosis(true).mean(), kurtosis(v).mean(), 0.04)
    yield Value("its share beyond 3 v_t", *(np.mean(squares(x) > 3) for x in (true, v)), 0.25)
    if size >= 100:
        v = flat_top(random, 200, size)
        ratios = [
            np.mean(kurtosis(collided(v, 1 / size, time)) - kurtosis(v))
            / (flat_tops_kurtosis(time) - flat_tops_kurtosis(0))
            for time in (0.4, 1.6, 6)
        ]
        yield worst("change of ⟨v⁴⟩/⟨v²⟩² from exp(−v⁴)", ratios, 0.2 if size == 100 else 0.07)


def noise(size, _run, starts=4):
    """The scatter among runs from one start, over that of plain binary collisions."""
    random, copies = np.random.default_rng(size), max(25, 5000 // size)
    stretched = rounded(random.normal(size=(starts, size, 3)) * np.sqrt([1.5, 0.75, 0.75]))
    both = electrons_and_ions(random, starts, size, [2**0.5, ION_MASS**-0.5])
    problems = {
        "the anisotropy": (stretched, [1], lambda v: v[..., 0].var(axis=1)),
        "⟨v⁴⟩/⟨v²⟩²": (flat_top(random, starts, size), [1], kurtosis),
        "the ions' energy": (both, [1, ION_MASS], lambda v: (v[:, size // 2 :] ** 2).sum((1, 2))),
    }
    for name, (v, masses, measure) in problems.items():
        v = np.repeat(v, copies, axis=0)
        runs = (
            collided(v, len(masses) / size, 0.3, masses),
            plainly_collided(v, 0.3, masses, random),
        )
        ours, plain = (measure(x).reshape(starts, -1).var(axis=1).mean() ** 0.5 for x in runs)
        yield Value(f"noise in {name}", 0, ours / plain, 0.333)


def isotropisation(random, cells, weights, duration):
    """The fall of T∥ = 4 T⊥, over the formulary's."""
    v = rounded(random.normal(size=(cells, len(weights), 3)) * np.sqrt([0.5, 0.5, 2]))

    def rate(_, along):
        across = (3 - along[0]) / 2
        return -2 * (along - across) * isotropisation_rate(1, along[0], across)

    change = (collided(v, weights / weights.sum(), duration) ** 2 - v**2)[..., 2]
    expected = solve_ivp(rate, (0, duration), [2.0], rtol=1e-8).y[0, -1] - 2
    return np.average(change.mean(axis=0), weights=weights) / expected


def exchange(random, cells, size, ions, duration):
    """The heating of ions at T = 1 and this density by electrons at T = 2, over the formulary's."""
    v = electrons_and_ions(random, cells, size, [2**0.5, ION_MASS**-0.5], is_exact=True)
    after = collided(v, np.repeat([2, 2 * ions], size // 2) / size, duration, [1, ION_MASS])
    # The temperatures change by under 1% of their difference.
    expected = duration * 4 / 3 * (2 / np.pi) ** 0.5 / ION_MASS / (2 + 1 / ION_MASS) ** 1.5
    first, last = (x[:, size // 2 :].var(axis=1).mean() for x in (v, after))
    return ION_MASS * (last - first) / expected


def slowing(random, cells, size, beam, duration):
    """The drag on a beam of this density at four thermal speeds, over the formulary's first."""
    v, half = random.normal(size=(cells, size, 3)), size // 2
    v[:, :half] = v[:, :half] / 2 + [4, 0, 0]
    v = rounded(v)
    after = collided(v, np.repeat([2 * beam, 2], half) / size, duration, [1, 1])
    square = (v[:, :half] ** 2).sum(axis=2)
    drag = 4 * gammainc(1.5, square / 2) * v[:, :half, 0] / square**1.5
    return (v - after)[:, :half, 0].mean() / (duration * drag.mean())


def rates(size, _run):
    random, bound = np.random.default_rng(size), 0.05 if size == 1000 else 0.1
    spreads = np.ones(size), np.resize([1.0, 100.0], size), rounded(np.geomspace(1, 100, size))
    ratios = [
        isotropisation(random, count // size, weights, duration)
        for weights in spreads
        for count, duration in ((400_000, 0.003), (200_000, 0.3))
    ]
    yield worst("isotropisation", ratios, bound)
    ratios = [
        exchange(random, count // size, size, ions, duration / max(ions, 1))
        for ions in (1, 0.01, 100)
        for count, duration in ((4_000_000, 0.05), (160_000, 5))
    ]
    yield worst("electron–ion exchange", ratios, bound)
    ratios = [
        slowing(random, 50_000 // size, size, beam, duration)
        for beam in (1, 0.01)
        for duration in (0.001, 0.1)
    ]
    yield worst("slowing of a beam", ratios, bound)


def spitzer(_run):
    random, speeds = np.random.default_rng(0), np.sqrt([200 * e / m_e, 100 * e / m_p])
    strength, rate = (
        e**4 * 10 / (8 * np.pi * epsilon_0**2),
        equilibration_rate(m_p, 1e20, 10, 200, 100),
    )
    for nanoseconds, batches in ((1, 10), (100, 1)):
        heating = []
        for _ in range(batches):
            v = electrons_and_ions(random, 20_000, 100, speeds)
            after = collided(v, 1e20 / 50, nanoseconds * 1e-9, [m_e, m_p], strength=strength)
            heating.append(m_p / e * (after**2 - v**2)[:, 50:].mean())
        expected = 100 * rate * nanoseconds * 1e-9
        yield Value(f"protons' heating in {nanoseconds} ns", expected, np.mean(heating), 0.1)


CHECKS = {
    f"cells-{size}-{measure.__name__}": Check(
        partial(measure, size), measure is rates or size > 100
    )
    for size in (32, 100, 1000)
    for measure in (shapes, noise, rates)
} | {"cells-spitzer": Check(spitzer, slow=True)}
