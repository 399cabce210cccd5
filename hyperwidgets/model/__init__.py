"""The physics that a user describes. Each entry imports only from those above it.

- `units`, `spaces`, `particles`, `young`: units; lines and planes; particles; Young diagrams.
- `waves`: a pair's waves of definite j, and the operators between them.
- `forms`: the kinds of potential: named, typed as a formula, tabulated, or by wave.
- `potentials`: the named potentials. Add yours there.
- `survey`: what sampling shows of any V(r): its domain, its range and its jumps.
- `catalogue`, `arguments`, `system`: ready-made systems, checks, and `System`. Start reading there.
- `j_terms`, `terms`: term symbols. `parameters`: a system with a number or its units changed.
- `forces`: a system's forces as the solvers see them: cores, wells and length scales.
- `schema`: what every result records, its system included.
"""

from . import potentials as potentials  # `hw.potentials` is looked up here
