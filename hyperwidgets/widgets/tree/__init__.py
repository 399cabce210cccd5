"""The tree editor and its panels."""
