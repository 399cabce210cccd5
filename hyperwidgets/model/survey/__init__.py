"""Finding out what a bare function of the radius does, by sampling it."""
