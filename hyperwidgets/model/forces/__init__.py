"""A system's forces as the solvers see them, built on a `Survey` of each.

- `force`: `Force`, one pair's potential with its charges: its length, core and minimum.
- `modified`: the same for softened or screened charges. `of_system` gives a system's forces.
- `three_body`: the force of each triple. `collapse` refuses one that has no floor, and `limits`
  moves what is left of it far away to the pairs.
- `scales`: the hyper-radii on which all the forces act together.
- `continuation`: a force at complex distances, for complex scaling.
"""
