"""The level diagram and its panels."""
