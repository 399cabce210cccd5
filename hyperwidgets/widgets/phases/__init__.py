"""The eigenphase plot and its panels."""
