"""What a scan calculates in place of energies, and the columns that this gives."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from typing import Any

from threebody.calculations.calculation import SCANNABLE, import_all
from threebody.common.errors import InputError, suggestion
from threebody.problem import Problem

from .rows import Row

import_all()


@dataclass(frozen=True)
class Task:
    """Its text stands for it in a fingerprint."""

    name: str
    options: tuple[tuple[str, Any], ...]

    def __str__(self) -> str:
        return f"{self.name} {self.options}"

    @property
    def columns(self) -> dict[str, type]:
        own = SCANNABLE[self.name].columns
        return {"state": int, "count": int} | own | {"status": str, "message": str}

    def rows(self, problem: Problem) -> list[Row]:
        kind = SCANNABLE[self.name]
        rows = kind.rows(result := kind.function(problem, **dict(self.options)))
        shared = {
            "count": rows[0].get("count", len(rows)),
            "status": "ok" if result.converged else "not converged",
            "message": "; ".join([*result.warnings, *getattr(result, "notes", ())]),
        }
        whole = (row | shared | {"state": n} for n, row in enumerate(rows))
        return [{name: row.get(name) for name in self.columns} for row in whole]


def task_for(name: str, **options: Any) -> Task | None:
    """None for a scan of energies. Options that are None are not given."""
    given = {option: value for option, value in options.items() if value is not None}
    if name not in (known := ["energies", *sorted(SCANNABLE)]):
        raise InputError(f"calculate: unknown {name!r}; {suggestion(name, known)}")
    for option in given:
        if name not in (users := [n for n in known[1:] if option in SCANNABLE[n].options]):
            raise InputError(
                f"{option}: this is only for a scan that calculates {' or '.join(users)}"
            )
    if name == "energies":
        return None
    kind, checked = SCANNABLE[name], []
    for option, spelt in sorted(kind.options.items()):
        default = inspect.signature(kind.function).parameters[option].default
        if option not in given and default is inspect.Parameter.empty:
            raise InputError(f"{option}: a scan that calculates {name} needs it")
        if option in given or default:
            checked.append((option, spelt(given.get(option, default))))
    return Task(name, tuple(checked))
