"""Potential matrices, bound states, eigenphases and scattering."""
