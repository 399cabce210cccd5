"""The Lie algebra so(d): generators, roots, weights and ladders on exact polynomials."""
