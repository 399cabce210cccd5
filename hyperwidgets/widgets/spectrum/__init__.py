"""The spectrum plot and its panels."""
