"""Fragmentation channels, scattering matrices and resonances."""
