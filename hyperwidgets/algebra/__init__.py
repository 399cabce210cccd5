"""so(d): generators, roots, weights, ladder operators and exact polynomials."""
