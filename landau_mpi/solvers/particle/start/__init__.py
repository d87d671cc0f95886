"""The first lattices and particles, and the choices that a case leaves open.

For a heavy tail, the default cutoff falls by decades until under 10⁻⁴ of the energy is left out;
below a cutoff of 10⁻⁹, 0.5% will do. A cool species fuses far out in its tail, so with fusion and a
mean energy under 15 keV it is 10⁻⁸. A peak of a formula that would fall between the nodes makes the
lattice finer, if it has over 10⁻⁴ of the mass and energy.

Given particles are moved themselves where no smooth f stands for them: if they are at most 10 (6 in
2D), if many lie in one point, line or plane, or if a few are over 50 RMS distances from the rest.
Those few are left out of the frame. A direction in which all coincide is stirred very slightly,
since a flow could never part them.
"""
