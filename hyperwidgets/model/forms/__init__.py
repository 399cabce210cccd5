"""The kinds of potential that a system takes.

- `kinds`: a ready-made `Form`, a force `ByWave`, and a user's function. Read this first.
- `named`, `formula`, `tabulated`: the three kinds of `Form`.
- `non_central`: tensor and spin-orbit forces, and forces by j. `pion` is Reid's tensor part.
- `three_body`: the same for a force of three distances.
- `charges`: Coulomb's force, softened or screened.
- `identity`: how the cache tells users' functions and rules apart.
"""
