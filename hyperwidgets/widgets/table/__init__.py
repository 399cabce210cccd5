"""The table of harmonics and its panels."""
