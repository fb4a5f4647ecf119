"""Keys in any letter case, with or without word separators."""

from __future__ import annotations

import re
from collections.abc import Iterable


def loosely(key: object) -> str:
    """A key without letter case and word separators, so that Kmax is k_max."""
    return re.sub(r"[-_\s]", "", str(key).lower())


def spelled(key: object, known: Iterable[str]) -> str | None:
    return {loosely(name): name for name in known}.get(loosely(key))
