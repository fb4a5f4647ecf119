"""The Faddeev components of a solution, as entries of a header and as named arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.faddeev.channels import Part
from threebody.faddeev.observables import Snapshot
from threebody.faddeev.planes import Layout
from threebody.faddeev.wave_functions import WaveFunctions
from threebody.model.channels import Component
from threebody.model.system import Sector, Space
from threebody.numerics.elements import ElementGrid
from threebody.results.faddeev_state import Run


def _entry(snapshot: Snapshot) -> dict[str, Any]:
    waves = snapshot.waves
    pairs = [
        {
            "order": order,
            "degree": x.degree,
            "edges": [x.edges.tolist(), y.edges.tolist()],
            "core": waves.cores[order],
            "parts": [
                [*part.component.sector, *part.component[1:], *part[1:]]
                for part in (waves.layouts[order].parts if order in waves.layouts else ())
            ],
        }
        for order, (x, y) in waves.grids.items()
    ]
    return {"energies": snapshot.energies, "terms": snapshot.terms, "pairs": pairs}


def run_contents(run: Run) -> tuple[dict[str, Any], dict[str, Array]]:
    snapshots = [run.final, *run.earlier]
    arrays = {
        f"components_{n}_{m}": np.array([values[order] for values in snapshot.waves.values])
        for n, snapshot in enumerate(snapshots)
        for m, order in enumerate(snapshot.waves.grids)
        if order in snapshot.waves.layouts
    }
    return {"resolutions": list(map(_entry, snapshots)), "factors": run.factors}, arrays


def _snapshot(space: Space, n: int, entry: dict[str, Any], arrays: Mapping[str, Array]) -> Snapshot:
    grids, layouts, stacks = {}, {}, {}
    for m, pair in enumerate(entry["pairs"]):
        order = tuple(pair["order"])
        x, y = (ElementGrid(np.array(edges), pair["degree"]) for edges in pair["edges"])
        grids[order] = x, y
        if pair["parts"]:
            parts = [
                Part(Component(Sector(*row[:3]), *row[3:5]), *row[5:]) for row in pair["parts"]
            ]
            layouts[order], stacks[order] = (
                Layout(order, parts, x, y),
                arrays[f"components_{n}_{m}"],
            )
            if stacks[order].shape != (len(entry["energies"]), *layouts[order].shape):
                raise ValueError("a component does not fit its grids")
    values = [
        {order: stack[k] for order, stack in stacks.items()} for k in range(len(entry["energies"]))
    ]
    cores = {tuple(pair["order"]): float(pair.get("core", 0)) for pair in entry["pairs"]}
    waves = WaveFunctions(space, grids, layouts, values, cores)
    return Snapshot(waves, entry["energies"], entry["terms"])


def restored_run(space: Space, entry: dict[str, Any], arrays: Mapping[str, Array]) -> Run:
    final, *earlier = (_snapshot(space, n, x, arrays) for n, x in enumerate(entry["resolutions"]))
    return Run(final, earlier, entry["factors"])
