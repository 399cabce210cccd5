"""Exact closed forms of harmonics, and their translation to LaTeX and SymPy."""
