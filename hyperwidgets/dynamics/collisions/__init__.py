"""Collisions of two bodies, of three, and in a `RadialSystem`.

`scattering` has the S matrix; `lengths`, `recombination`, `resonances` and `transmission` follow
from it. `mixing` has the phases of two coupled waves, and `tuning` scales a potential to a
scattering length. Two bodies are solved by `radial.matching` directly, and three by
`tasks.collisions` in a representation.
"""
