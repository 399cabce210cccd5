# The whole public surface. `__init__.py` reads this list and imports each name on first use.
from .algebra.group import SO as SO
from .algebra.operators import Operator as Operator
from .dynamics.radial.system import RadialSystem as RadialSystem
from .dynamics.scans import scan as scan
from .geometry.coordinates import from_hyperspherical as from_hyperspherical
from .geometry.coordinates import to_hyperspherical as to_hyperspherical
from .geometry.jacobi import jacobi_matrix as jacobi_matrix
from .geometry.jacobi import tree_rotation as tree_rotation
from .geometry.paths import tree_path as tree_path
from .geometry.tree import JacobiTree as JacobiTree
from .harmonics.basis import basis as basis
from .harmonics.basis import count_harmonics as count_harmonics
from .harmonics.formulas import formula as formula
from .harmonics.formulas import latex as latex
from .harmonics.lowering_table import lowering_table as lowering_table
from .harmonics.overlap import overlap as overlap
from .harmonics.overlap import rotation_matrix as rotation_matrix
from .harmonics.values import evaluate as evaluate
from .model import potentials as potentials
from .model.checks import ConvergenceWarning as ConvergenceWarning
from .model.particles import Particle as Particle
from .model.storage import load as load
from .model.storage import save as save
from .model.system import System as System
from .model.tables import read_potential as read_potential
from .model.units import Units as Units

__version__: str
