"""A state in Gaussians: `stored` writes it to a result and reads it back.

`densities` gives the distances of pairs, `sampling` values and moments, with the rule of
`orientations`, `projection` the weights on harmonics, and `dipoles` the strengths of lines.
"""
