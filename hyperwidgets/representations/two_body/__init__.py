"""Two bodies: one radial equation for each partial wave."""
