"""Three bodies on spectral elements over the triangle of their shapes."""
