# The public names. Each is imported on first use, which keeps the command line quick to start.

from . import brackets as brackets
from . import operators as operators
from . import plot as plot
from . import potentials as potentials
from . import symmetry as symmetry
from .calculations.electromagnetic.responses import response as response
from .calculations.electromagnetic.transitions import transition as transition
from .calculations.elements import matrix_element as matrix_element
from .calculations.fitting.fit import fit as fit
from .calculations.laboratory.export import export as export
from .calculations.loading import load as load
from .calculations.matrix_elements import Hamiltonian as Hamiltonian
from .calculations.matrix_elements import nucleon_basis as nucleon_basis
from .calculations.oscillator_elements import OscillatorHamiltonian as OscillatorHamiltonian
from .calculations.pairs import pair as pair
from .calculations.resonance_search import resonances as resonances
from .calculations.scattering.scatter import scatter as scatter
from .calculations.solution import Solution as Solution
from .calculations.solving import solve as solve
from .calculations.structure import Structure as Structure
from .calculations.structure import structure as structure
from .common.errors import AccuracyWarning as AccuracyWarning
from .common.errors import InputError as InputError
from .hyperspherical.basis.harmonics import harmonic as harmonic
from .hyperspherical.basis.hyperangular import Basis as Basis
from .model.kinematics import jacobi_vectors as jacobi_vectors
from .problem import Problem as Problem
from .results.cross_sections import CrossSections as CrossSections
from .results.electromagnetic import Response as Response
from .results.electromagnetic import Transition as Transition
from .results.export import Export as Export
from .results.fit import Fit as Fit
from .results.pairs import Pairs as Pairs
from .results.resonances import Resonances as Resonances
from .results.scattering import Scattering as Scattering
from .results.state import State as State
from .scans.driver import scan as scan

__version__: str
