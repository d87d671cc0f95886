"""The terms of the equation, one to a file.

At the paper's ε the nodes leave a faint periodic potential in the entropy, which would hold
particles back against a weak field. So in a field the mollifier is wider, as to a lesser degree it
is with unlike species or any drive.

A Maxwellian partner that is much narrower than the particles' spacing would feel their grain, so it
is widened in steps and the result is extrapolated back.
"""
