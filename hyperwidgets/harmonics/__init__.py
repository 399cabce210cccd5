"""Hyperspherical harmonics: bases, values, formulas, changes of basis and symmetry."""
