"""What is asked of a method: how many states, how accurate, and at what cost."""

from __future__ import annotations

from dataclasses import dataclass

DEFAULT_RELATIVE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Request:
    count: int = 1
    k_max: int | None = None
    tolerance: float | None = None
    radial_size: int | None = None
    radial_scale: float | None = None
    max_iterations: int = 500
    time_limit: float = 600.0
    method: str | None = None
    counts_from_breakup: bool = False  # whether an energy near zero is a binding energy

    @property
    def fixed(self) -> bool:
        """Whether a basis is asked for, not an accuracy."""
        return self.k_max is not None and self.tolerance is None
