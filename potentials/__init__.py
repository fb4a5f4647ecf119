"""Forces as functions of distance or momentum, and of quantum numbers."""

from .catalogue import get, names, parameters
from .potential import Potential

__all__ = ["Potential", "get", "names", "parameters"]
