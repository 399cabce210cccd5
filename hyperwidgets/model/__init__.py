"""Particles, systems and units; the xarray schema of results; saving."""

from . import potentials as potentials  # `hw.potentials` is looked up here
