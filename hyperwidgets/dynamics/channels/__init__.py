"""The angular basis of a system, and its potential matrices."""
