"""The file of a solution: an NPZ archive without pickles, described in docs/python.md.

A change to what is written needs a new FORMAT_VERSION, and every older version must still load.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from typing import Any, TypeVar

import numpy as np

from threebody.bars.sequences import Estimate
from threebody.building.model import build_model
from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.common.files import replacing
from threebody.common.memory import require_memory
from threebody.faddeev.solved import Row
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.hyperspherical.basis.frame import Frames
from threebody.hyperspherical.basis.hyperangular import Basis
from threebody.hyperspherical.bound.history import History
from threebody.hyperspherical.bound.search import Step
from threebody.numerics.radial_basis import RadialBasis
from threebody.problem import Problem, as_data, validated
from threebody.results.bound_states import BoundStates, CrossCheck, FaddeevStep
from threebody.results.faddeev_state import FaddeevState
from threebody.results.state import State
from threebody.symmetry.identical import KINDS

from .faddeev_storage import restored_run, run_contents

FORMAT = "threebody solution"
FORMAT_VERSION = 3
_Result = TypeVar("_Result", bound=BoundStates)
_Record = TypeVar("_Record")
_STATE_KEYS = ("energy", "extrapolated_energy", "error_estimate", "kinetic_energy", "threshold")


def _labels(basis: Basis) -> Array:
    """The fields of `Label` as numbers: -1 for None, and the symmetry as its place in KINDS."""
    codes: dict[Any, int] = {None: -1, **{kind: n for n, kind in enumerate(KINDS)}}
    return np.array(
        [[codes.get(value, value) for value in label] for label in basis.labels], dtype=float
    )


def _history_entry(state: State) -> dict[str, Any] | None:
    if (history := state._history) is None:
        return None
    return {
        "k_values": history.k_values,
        "energies": history.energies,
        "limit": [float(value) for value in history.limit],
        "rivals": len(history.neighbours),
        # A loaded solution may lack the forces from which these follow.
        "terms": [other.terms() for other in state._others],
    }


def _history_arrays(n: int, history: History) -> dict[str, Array]:
    vectors = [*history.vectors, history.corrected, *history.neighbours]
    return {f"history_{n}_{m}": vector for m, vector in enumerate(vectors)}


def _history(n: int, entry: dict[str, Any], arrays: Mapping[str, Array]) -> History:
    steps = len(entry["k_values"])
    vectors = tuple(arrays[f"history_{n}_{m}"] for m in range(steps + entry["rivals"]))
    if not np.allclose([np.vdot(vector, vector) for vector in vectors], 1):
        raise ValueError("a wave function is not normalised")
    sequence = tuple(entry["k_values"]), tuple(entry["energies"]), Estimate(*entry["limit"])
    return History(*sequence, vectors[: steps - 1], vectors[steps - 1], vectors[steps:])


def contents(solution: BoundStates) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header, and the arrays by name."""
    header: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": solution.version,
        "problem": as_data(solution.problem),
        "k_max": solution.basis.k_max,
        "radial_scale": solution.radial_scale,
        "fineness": solution._discretisation.fineness,
        "states": [
            {key: getattr(state, key) for key in _STATE_KEYS}
            | {"terms": state.terms(), "history": _history_entry(state)}
            for state in solution.states
        ],
        "threshold_channel": solution.threshold_channel,
        "convergence": [Step._asdict(step) for step in solution.convergence],
        "converged": solution.converged,
        "warnings": solution.warnings,
        "method": solution.method,
        "why_changed": solution._why_changed,
        "resolutions": [row._asdict() for row in solution._resolutions],
        "cross_check": solution.cross_check and solution.cross_check._asdict(),
    }
    header |= {"fit": solution._fit} if solution._fit else {}
    coefficients = np.array([state.coefficients for state in solution.states])
    arrays = {"labels": _labels(solution.basis), "coefficients": coefficients}
    for n, state in enumerate(solution.states):
        arrays |= _history_arrays(n, state._history) if state._history else {}
    if isinstance(first := solution.states[0], FaddeevState):
        header["faddeev"], components = run_contents(first._run)
        arrays |= components
    return header, arrays


def save(solution: BoundStates, path: str | PathLike[str]) -> None:
    header, arrays = contents(solution)
    text = np.frombuffer(json.dumps(header, allow_nan=False).encode(), dtype=np.uint8)
    members: dict[str, Any] = {"header": text, **arrays}
    with replacing(path) as file:
        np.savez(file, **members)


def load(kind: type[_Result], path: str | PathLike[str]) -> _Result:
    with open(path, "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
        assert archive.zip is not None
        size = sum(member.file_size for member in archive.zip.infolist())
        require_memory(size / 4, "its content", "open it on a larger machine")
        header = json.loads(archive["header"].tobytes())
        if header["format"] != FORMAT:
            raise ValueError(header["format"])
        require_known_format(header, FORMAT_VERSION)
        return restored(kind, validated(header["problem"], {}), header, archive)


def require_known_format(header: Mapping[str, Any], newest: int) -> None:
    if header["format_version"] > newest:
        raise InputError(
            f"it has the format of a newer release ({header['version']}); upgrade threebody"
        )


def _record(kind: Callable[..., _Record], fields: dict[str, Any]) -> _Record:
    return kind(**{key: tuple(x) if isinstance(x, list) else x for key, x in fields.items()})


def restored(
    kind: type[_Result],
    problem: Problem,
    header: dict[str, Any],
    arrays: Mapping[str, Array],
) -> _Result:
    """The solution of which these are the `contents`."""
    labels, coefficients = arrays["labels"], arrays["coefficients"]
    model = build_model(problem, check_only=True)
    basis = Basis(model.space, header["k_max"])
    expected = len(header["states"]), len(basis)
    if coefficients.shape[:-1] != expected or not np.array_equal(labels, _labels(basis)):
        raise ValueError("the wave function does not fit the basis")
    run = restored_run(model.space, header["faddeev"], arrays) if "faddeev" in header else None
    if not (run or np.allclose((coefficients**2).sum((1, 2)), 1)):
        raise ValueError("the wave function is not normalised")
    coefficients.flags.writeable = False
    radial = RadialBasis(coefficients.shape[2], float(header["radial_scale"]))
    discretisation = Discretisation(Frames(basis), radial, tuple(header["fineness"]))

    def state(n: int, entry: dict[str, Any]) -> State:
        history = entry.get("history")  # format 1 has none
        own = partial(FaddeevState, _run=run, _number=n) if run else State
        return own(
            **{key: entry[key] for key in _STATE_KEYS},
            coefficients=coefficients[n],
            _problem=problem,
            _model=model,
            _discretisation=discretisation,
            _terms=entry["terms"],
            _history=_history(n, history, arrays) if history else None,
            _terms_of_others=history["terms"] if history else (),
        )

    states = tuple(state(n, entry) for n, entry in enumerate(header["states"]))
    check = header.get("cross_check")  # this and the rest are new in format 3
    rows = tuple(_record(Row, row) for row in header.get("resolutions", ()))
    steps = map(FaddeevStep.of, rows) if rows else (_record(Step, x) for x in header["convergence"])
    return kind(
        problem=problem,
        version=header["version"],
        converged=header["converged"],
        warnings=tuple(header["warnings"]),
        states=states,
        threshold_channel=header["threshold_channel"],
        convergence=tuple(steps),
        method=header.get("method", "harmonics"),
        cross_check=_record(CrossCheck, check) if check else None,
        _discretisation=discretisation,
        _why_changed=header.get("why_changed", ""),
        _resolutions=rows,
        _fit=header.get("fit"),
    )
