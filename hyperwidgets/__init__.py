"""Jupyter widgets and numerics for the hyperspherical picture of few-body quantum systems.

The package follows U. Fano, D. Green, J. L. Bohn and T. A. Heim, "Geometry and symmetries of
multi-particle systems" (J. Phys. B topical review). The names in this namespace are the public
interface; the modules below it are not.
"""

import lazy_loader

__version__ = "1.0.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
