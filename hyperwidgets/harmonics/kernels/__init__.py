"""NumPy kernels behind the values and matrices of harmonics."""
