"""Every outside reference, by name. `tools/validate.py` prints them, and the tests assert them."""

from references import (
    cells,
    driven,
    heating,
    paper,
    relativity,
    relaxation,
    slowing,
    splines,
    sweeps,
)

CHECKS = paper.CHECKS | relaxation.CHECKS | slowing.CHECKS | driven.CHECKS | sweeps.CHECKS
CHECKS |= splines.CHECKS | cells.CHECKS | heating.CHECKS | relativity.CHECKS
