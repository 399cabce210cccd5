"""The editor of particles and forces."""
