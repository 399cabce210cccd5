"""Particles, systems and units; the xarray schema of results; saving."""
