"""Heating problems by finite volumes in speed and Legendre modes in pitch.

    python tools/heating_reference.py [--refine 2]

It shares only the fusion cross-section with the package. Each function gives some of the package's
columns at the times that are asked for. Units are SI and eV, and lnΛ is 15.
"""

import argparse

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse
from scipy.constants import c, e, epsilon_0, m_e, m_p, pi, value
from scipy.integrate import solve_ivp
from scipy.special import erf

from landau_mpi.physics.fusion import REACTIONS

M_D, M_T = value("deuteron mass"), value("triton mass")


def gamma(mass):
    """Γ for unit charges."""
    return e**4 * 15 / (4 * pi * epsilon_0**2 * mass**2)


class Shells:
    """Cells in speed, which widen beyond the speed `core`."""

    def __init__(self, core, top, count):
        edges = core * np.sinh(np.linspace(0, np.arcsinh(top / core), count + 1))
        self.v, self.faces = (edges[1:] + edges[:-1]) / 2, edges[1:-1]
        self.volumes = 4 * pi * self.v**2 * np.diff(edges)
        self.steps = sparse.diags([-1.0, 1.0], [0, 1], (count - 1, count))
        self.slope = sparse.diags(1 / np.diff(self.v)) @ self.steps
        self.mean = abs(self.steps) / 2
        areas = sparse.diags(4 * pi * self.faces**2)
        self.divergence = -sparse.diags(1 / self.volumes) @ self.steps.T @ areas

    def transport(self, diffusion, drag):
        """The matrix of ∇·(D∇f + a f) along the speed, for D and a on the faces."""
        flux = sparse.diags(diffusion) @ self.slope + sparse.diags(drag) @ self.mean
        return self.divergence @ flux

    def on_baths(self, mass, baths, mode=0):
        """Chandrasekhar's collisions with Maxwellians, each a mass, a density and a temperature."""
        along = across = drag = 0.0
        for partner, density, temperature in baths:
            x, y = (v / np.sqrt(2 * e * temperature / partner) for v in (self.faces, self.v))
            own = gamma(mass) * density * chandrasekhar(x) / self.faces
            along, drag = along + own, drag + own * mass * self.faces / (e * temperature)
            across += gamma(mass) * density * (erf(y) - chandrasekhar(y)) / (2 * self.v)
        return self.transport(along, drag) - sparse.diags(mode * (mode + 1) * across / self.v**2)

    def maxwellian(self, mass, density, temperature):
        f = np.exp(-mass * self.v**2 / (2 * e * temperature))
        return density * f / (f @ self.volumes)

    def moments(self, mass, modes):
        """From f as [time, mode, cell]."""
        f0, f1, f2 = np.pad(modes, ((0, 0), (0, 2), (0, 0)))[:, :3].swapaxes(0, 1) * self.volumes
        density = f0.sum(axis=1)
        square, fourth = (f0 @ self.v**k / density for k in (2, 4))
        drift, along = f1 @ self.v / 3 / density, square / 3 + 2 / 15 * f2 @ self.v**2 / density
        return {
            "density": density,
            "drift_z": drift,
            "temperature_z": mass / e * (along - drift**2),
            "temperature_x": mass / e * (square - along) / 2,
            "kurtosis": fourth / square**2,
        }


def chandrasekhar(x):
    return (erf(x) - 2 / np.sqrt(pi) * x * np.exp(-(x**2))) / (2 * x**2)


def evolved(rate, first, times, jacobian, scale, longest=np.inf):
    keys = {"t_eval": times, "jac": jacobian, "max_step": longest}
    return solve_ivp(rate, (0, times[-1]), first, "BDF", rtol=1e-7, atol=1e-9 * scale, **keys).y.T


def minority(times, refine=1):
    """1e15 protons on baths at 5e19 and 4 keV, with a constant D⊥ that gives them 30 W/m³."""
    thermal, count = np.sqrt(4e3 * e / m_p), 13
    shells = Shells(3 * thermal, 16 * thermal, 400 * refine)
    v, baths = shells.v, [(m_e, 5e19, 4e3), (M_D, 5e19, 4e3)]
    per_v, along_z = sparse.diags(1 / v), [[None] * count for _ in range(count)]
    for n in range(count):
        # The mean of the slopes on a cell's faces. At the origin, a mode has its own parity.
        slope = (shells.mean.T @ shells.slope).tolil()
        slope[0, 0] += n % 2 / (2 * v[0])
        if n:
            along_z[n - 1][n] = n / (2 * n + 1) * (slope + (n + 1) * per_v)
        if n + 1 < count:
            along_z[n + 1][n] = (n + 1) / (2 * n + 1) * (slope - n * per_v)
    radial, along_z = shells.divergence @ shells.slope, sparse.block_array(along_z)
    laplacian = sparse.block_diag([radial - n * (n + 1) * per_v @ per_v for n in range(count)])
    matrix = sparse.block_diag([shells.on_baths(m_p, baths, n) for n in range(count)])
    matrix = (matrix + 30 / (2 * m_p * 1e15) * (laplacian - along_z @ along_z)).tocsc()
    first = np.pad(shells.maxwellian(m_p, 1e15, 4e3), (0, (count - 1) * len(v)))
    f = evolved(lambda _, f: matrix @ f, first, times, matrix, first.max())
    return shells.moments(m_p, f.reshape(len(times), count, -1))


def beam(times, births=lambda time: 1e15 * (time < 0.05), peak=1e5, refine=1, loss_rate=0):
    """Deuterons born about a `peak` energy, 5% wide in speed, at the pitch 0.7 ± 0.1."""
    speed, baths = np.sqrt(2 * peak * e / M_D), [(m_e, 5e19, 5e3), (M_T, 5e19, 5e3)]
    shells = Shells(speed, 1.8 * speed, 600 * refine)
    in_speed, (x, weights) = np.exp(-((shells.v / speed - 1) ** 2) / 0.005), legendre.leggauss(200)
    in_pitch = weights * np.exp(-((x - 0.7) ** 2) / 0.02) @ legendre.legvander(x, 2) * [1, 3, 5]
    source = np.outer(in_pitch / in_pitch[0], in_speed / (in_speed @ shells.volumes)).ravel()
    matrix = sparse.block_diag([shells.on_baths(M_D, baths, n) for n in range(3)])
    matrix = (matrix - loss_rate * sparse.eye(len(source))).tocsc()
    scale, longest = births(1e-9) * times[-1] * source.max(), times[-1] / 100
    f = evolved(
        lambda t, f: matrix @ f + births(t) * source, 0 * source, times, matrix, scale, longest
    )
    f = f.reshape(len(times), 3, -1)
    # The speeds of a deuteron relative to the tritons are those of a drifting Maxwellian.
    w, v, spread = np.linspace(0, 3 * speed, 3000), shells.v[:, None], np.sqrt(5e3 * e / M_T)
    near, far = (np.exp(-(((w + sign * v) / spread) ** 2) / 2) for sign in (-1, 1))
    shares = w / v * (near - far) / (np.sqrt(2 * pi) * spread)
    reactivity = np.trapezoid(shares * REACTIONS["dt"].reactivity(w), w)
    return shells.moments(M_D, f) | {
        "fusion_rate_dt": 5e19 * f[:, 0] @ (shells.volumes * reactivity)
    }


def quench(times, refine=1):
    """Trace electrons at 2 keV, on a bath of 1e20 that cools to 10 eV in 20 μs."""
    shells = Shells(3 * np.sqrt(10 * e / m_e), 8 * np.sqrt(2e3 * e / m_e), 1500 * refine)

    def matrix(time, _f):
        return shells.on_baths(m_e, [(m_e, 1e20, 10 + 1990 * np.exp(-time / 2e-5))])

    first = shells.maxwellian(m_e, 1.0, 2e3)
    f = evolved(lambda time, f: matrix(time, f) @ f, first, times, matrix, 1e-3 * first.max())
    return shells.moments(m_e, f[:, np.newaxis]) | {"energy": m_e * shells.v**2 / (2 * e), "f": f}


def laser(times, refine=1):
    """1e19 W/m² at 351 nm on electrons at 5e26 and 500 eV, among heavy ions of Z = 10."""
    thermal, omega = np.sqrt(500 * e / m_e), 2 * pi * c / 351e-9
    shells = Shells(thermal, 9 * thermal, 400 * refine)
    v, faces, scattering = shells.v, shells.faces, 10 * 5e26 * gamma(m_e)
    quiver = e * np.sqrt(2e19 / (epsilon_0 * c)) / (m_e * omega)
    langdon = scattering * quiver**2 / (6 * faces**3) / (1 + (scattering / omega / faces**3) ** 2)

    def matrix(_time, f):
        below, heat, inverse = (np.cumsum(f * shells.volumes * v**k) for k in (0, 2, -1))
        own = (heat[:-1] / faces**3 + inverse[-1] - inverse[:-1]) / 3
        return shells.transport(langdon + gamma(m_e) * own, gamma(m_e) * below[:-1] / faces**2)

    first = shells.maxwellian(m_e, 5e26, 500)
    f = evolved(lambda time, f: matrix(time, f) @ f, first, times, matrix, first.max())
    return shells.moments(m_e, f[:, np.newaxis]) | {"energy": m_e * v**2 / (2 * e), "f": f}


# Each problem's times, and the columns that the validation page takes from it.
SHOWN = {
    minority: ([0.05, 5], ["temperature_z", "temperature_x"]),
    beam: ([0.08], ["density", "drift_z", "temperature_z", "temperature_x", "fusion_rate_dt"]),
    quench: ([1.5e-4], ["temperature_z", "kurtosis"]),
    laser: ([2e-12], ["temperature_z", "kurtosis"]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--refine", type=int, default=1, help="a factor on the number of cells")
    refinement = parser.parse_args().refine
    for problem, (when, names) in SHOWN.items():
        found = problem(when, refine=refinement)
        for index, time in enumerate(when):
            values = ", ".join(f"{name} = {found[name][index]:.6g}" for name in names)
            print(f"{problem.__name__} at {time:g} s: {values}")
