"""From velocities, weights and scores to dv/dt.

In own frames (`smooth`), a mesh's error is measured now and then against the next finer mesh, in
the rates of a species' moments and relative to all that moves it. The run takes the coarsest mesh
that meets the tolerance, but none so fine as to show the grain. Under a resolution of 0.3 that
tolerance falls as the resolution cubed, so that no mesh limits a fine lattice. A species' own
collisions may have a far larger error while they only keep it near a Maxwellian against other
terms, since that changes only the small distortion of f that remains. On a graded lattice the error
in energy is taken out of the core, where it arises, and not out of the weakly dragged tail.

In the fixed frame, and among given particles (`audited`), a mesh covers all but tolerance² of the
mass beyond each face. The particles outside meet those inside on a coarser mesh, and up to 64
distant ones a face are summed directly. At the start, after a remap and every 16 to 64 evaluations,
some 256 rates are compared with their exact sums, so the true error can be somewhat larger than the
estimate. Near equilibrium it is taken relative to 1% of the diffusion term alone. If it is too
large, the next candidate of `methods` is taken. Their order depends on counts of particles and
nodes, never on seconds or ranks.
"""
