"""Bound states, their extrapolation in K, and the thresholds above them."""
