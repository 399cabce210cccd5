"""Bound states of three to six bodies in explicitly correlated Gaussians.

The method is that of Suzuki and Varga, Stochastic Variational Approach to Quantum-Mechanical
Few-Body Problems (1998). Each module builds on those before it:

symmetry, forces, basis               the functions, with their L, parity and exchange symmetry
triple_fit, triples                   a three-body force as a sum of Gaussians, and its mean
potentials, integrals, hamiltonian    their matrix elements, levels and gradient
optimization, stochastic              the search for good exponents
levels                                ever larger bases, and the limit of their levels
states/                               a stored state and its observables
representation                        what the public calls see
"""
