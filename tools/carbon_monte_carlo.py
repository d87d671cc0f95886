"""The carbon beam by binary collisions (Takizuka and Abe, 1977): a check that shares no code.

python tools/carbon_monte_carlo.py [BEAM_PARTICLES] [STEP_IN_PS]
"""

import sys

import numba
import numpy as np
from scipy.constants import atomic_mass, e, epsilon_0, m_e

MASS = 12 * atomic_mass - 6 * m_e
THERMAL_SPEED = (500 * e / MASS) ** 0.5
# The variance of tan(θ/2), times the relative speed cubed, for each second.
SCATTERING = (6 * e) ** 4 * 1.1e26 * 10 / (8 * np.pi * epsilon_0**2 * (MASS / 2) ** 2)


@numba.njit(fastmath=True)
def collide_pairs(v, random, variance):
    """Shuffle the rows (velocity, is_beam), and turn each pair's relative velocity."""
    for i in range(len(v) - 1):
        j = i + int(random.random() * (len(v) - i))
        for k in range(4):
            v[i, k], v[j, k] = v[j, k], v[i, k]
    for i in range(0, len(v) - 1, 2):
        x, y, z = v[i, 0] - v[i + 1, 0], v[i, 1] - v[i + 1, 1], v[i, 2] - v[i + 1, 2]
        across = np.hypot(x, y)
        speed = np.hypot(across, z)
        tangent = random.standard_normal() * np.sqrt(variance / speed**3)
        sine, versine = 2 * tangent / (1 + tangent**2), 2 * tangent**2 / (1 + tangent**2)
        angle = 2 * np.pi * random.random()
        a, b = sine * np.cos(angle) / across, sine * np.sin(angle) * speed / across
        change = (
            x * z * a - y * b - x * versine,
            y * z * a + x * b - y * versine,
            -across * across * a - z * versine,
        )
        for k in range(3):
            v[i, k] += change[k] / 2
            v[i + 1, k] -= change[k] / 2


def main(beam="20000", picoseconds="0.01"):
    count, steps, random = int(beam), round(30 / float(picoseconds)), np.random.default_rng(0)
    v = THERMAL_SPEED * random.standard_normal((11 * count, 4))
    v[:count, 0] += 6.55e5
    v[:, 3] = np.arange(len(v)) < count
    for _ in range(steps):
        collide_pairs(v, random, SCATTERING * 30e-12 / steps)
    along = v[v[:, 3] == 1, 0]
    temperatures = MASS * (along - along.mean()) ** 2 / e
    print(f"{temperatures.mean():.0f} ± {temperatures.std() / count**0.5:.0f} eV")


if __name__ == "__main__":
    main(*sys.argv[1:])
