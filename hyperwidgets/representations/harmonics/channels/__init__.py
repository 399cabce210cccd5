"""The channels: `plan` chooses the cut-offs, and `space` builds the symmetrised harmonics.

`waves` says which of a pair's feel a force. `frames` turns the channels to the tree of a pair,
where `hyperangle` integrates and `densities` squares. `triples` turns them to that of three
particles, and `triangles` gives the harmonics of three at any shape.
"""
