"""Symmetrised hyperspherical harmonics up to a degree K, for any number of particles."""
