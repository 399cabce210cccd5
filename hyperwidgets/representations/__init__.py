"""How a state is expanded: in harmonics, spectral elements or correlated Gaussians."""
