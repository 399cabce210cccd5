"""Coupled radial equations: their propagation, and the waves that they are matched to."""
