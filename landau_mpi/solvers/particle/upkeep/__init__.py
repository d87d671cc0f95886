"""What keeps the particles fit between steps.

In the own frame a remap is due when the lattice has become too coarse or needlessly costly, no
longer covers a source, or neighbours have parted, by gaps or by shear. Bunching does no harm, and a
light tail counts for more than its mass. On a graded lattice it also restores five moments of the
speed, since each remap blurs the outer edge of f in the same way.

In the fixed frame it is due when the weighted RMS of log(w/(f h^d)) has grown by 0.3 in quadrature,
which does not see shear that keeps volumes.

The error of a loss is estimated from its rate at two more points in every cell, with the difference
limited to the 3D/h² that diffusion could supply. On 13 edges, that was mostly within a factor of 4
of the error against the axisymmetric solver. It was 7 times too small at a mirror's sharp boundary,
which still stops, and missed an error of 22% at a plane along the lattice. It does not see what a
strong edge takes at once, nor the error of a flux on its way there.
"""
