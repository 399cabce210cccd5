"""Jacobi trees, their vectors and angles, and kinematic rotations."""
