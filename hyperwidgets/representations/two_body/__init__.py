"""Two bodies: one radial equation for each partial wave, or several coupled ones for a J.

`levels` solves it, `stored` reads the states back from a result, and `light` adds the dipole.
`coupled` reads states of several waves, and `representation` offers these to the public calls.
"""
