"""W(R): `pair_terms` separates R from the angles, `pair_forces` integrates, and `matrix` sums.

`wave_operator` applies pair forces in a few waves, and `triple_forces` a three-body force.
`adiabatic` finds its lowest states by the `eigensolver`. `hamiltonian` adds the motion in R.
"""
