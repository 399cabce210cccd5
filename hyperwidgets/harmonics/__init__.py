"""Hyperspherical harmonics in any dimension (sections 3 and 4, appendices C and D of the paper).

Each part uses only those before it:

- `angular_momentum`, `spins`: Clebsch-Gordan coefficients, 6j and 9j symbols, and coupled spins.
- `bases`: how the angles nest, and which labels exist.
- `values`, `symbolic`: the harmonics as numbers, and as formulas.
- `rotations`: their matrices under rotations, and under changes of basis or of Jacobi tree.
- `recoupling`: from the L and S of all to a pair's own j.
- `symmetry`: their combinations for identical particles.
- `lowering_table`, `seniority`: the paper's Table 1, and the shells of its appendix D.
"""
