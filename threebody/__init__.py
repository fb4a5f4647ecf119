"""The quantum three-body problem in hyperspherical harmonics.

Describe a `Problem`, `solve` it, and ask the `Solution`. The parts are in `brackets`, `symmetry`,
`potentials` and `Hamiltonian`.
"""

import os

import lazy_loader

from .common.version import __version__ as __version__

# In a checkout, brackets/, symmetry/, potentials/ and examples/ stand beside this folder. Links in
# it lead there, but Git on Windows makes each link a plain file, and an archive may drop it.
if not os.path.isdir(os.path.join(__path__[0], "brackets")):
    __path__.append(os.path.dirname(__path__[0]))

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
