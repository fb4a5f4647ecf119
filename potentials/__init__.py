"""Forces as functions of distance and quantum numbers."""

from .catalogue import get, names, parameters
from .potential import Potential

__all__ = ["Potential", "get", "names", "parameters"]
