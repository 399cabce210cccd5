"""Bound states of three to six bodies in explicitly correlated Gaussians."""
