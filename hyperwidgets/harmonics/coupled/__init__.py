"""Harmonics of one total L: their kinematic rotations and their permutation symmetry."""
