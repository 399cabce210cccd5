"""Light, in the electric dipole approximation."""
