"""The keys `kernel` and `separable` of a [[pair]] entry, turned into nonlocal forces."""

from __future__ import annotations

import inspect
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError
from threebody.potentials import formula
from threebody.potentials.elements import Elements
from threebody.potentials.kernel import Element, Kernel, Sampled, Source, each_of, same_spin
from threebody.potentials.kernel_functions import Computed, Form, Separable
from threebody.potentials.momentum_mesh import Spline
from threebody.potentials.potential import CHARGE_STATES
from threebody.reading.momentum_tables import ANY, Block, TableWave, is_symmetric
from threebody.schema import units
from threebody.schema.kernels import KernelSource, SeparableTerm
from threebody.schema.table_units import table_conversion

from .shapes import QUANTUM_NUMBERS, as_function, naming

_TABLES_HBAR2_OVER_M = 41.471
_OHIO_STATE_HBAR2_OVER_M = {1: 41.4996, -1: 41.4425}  # by which its program divides pp and nn
_PION_MOMENTUM = 0.4  # fm⁻¹: below it a force between nucleons has no structure
_SMOOTH_SHARE = 24  # an edge below the last momentum over this would only cost points


def _arguments_of(function: Callable[..., Any]) -> list[str]:
    """The quantum numbers that a Python function asks for by name, after its two momenta."""
    try:
        arguments = list(inspect.signature(function).parameters.values())[2:]
    except (TypeError, ValueError):
        return []
    names = {argument.name for argument in arguments}
    if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        names |= set(QUANTUM_NUMBERS) - {"l_out"}
    return [name for name in QUANTUM_NUMBERS if name in names]


def of_element(function: Callable[..., Any], e: Element, k_out: Array, k: Array) -> Any:
    """A user's Python function, with the quantum numbers that it asks for."""
    numbers = {name: getattr(e, name) for name in _arguments_of(function)}
    whole = {name: int(x) if x == int(x) else x for name, x in numbers.items()}
    return np.broadcast_to(function(k_out, k, **whole), k.shape)


def _alike(used: Sequence[str], e: Element) -> Element:
    spin = e.s * ("s" in used)
    rest = [getattr(e, name) * (name in used) for name in ("j", "t", "tz")]
    return Element(e.l_out, spin, e.l, spin, *rest)


def function_kernel(
    field: str, shape: Any, parameters: Mapping[str, float]
) -> tuple[Kernel, list[str]]:
    """From a formula or a Python function, with the quantum numbers on which it depends."""
    keys, given = (shape, shape.formula) if isinstance(shape, KernelSource) else (None, shape)
    if callable(given):
        used = _arguments_of(given)
    else:
        text = re.sub("k['′’]", "kp", str(given))
        words = set(re.findall(r"\w+", text)) - parameters.keys()
        used = [name for name in QUANTUM_NUMBERS if name in words and name != "l_out"]
        parsed = as_function(field, text, ["kp", "k", *used], parameters)

    def of_formula(e: Element, k_out: Array, k: Array) -> Any:
        if keys and keys.couples and e.l_out != keys.couples[0]:
            e, k_out, k = e.transposed, k, k_out
        return parsed(k_out, k, *(np.float64(getattr(e, name)) for name in used))

    function = partial(of_element, given) if callable(given) else of_formula
    source = Computed(field, function, partial(_alike, used), ())
    return Kernel(field, source) if "l_out" in used else _in_waves(field, source, keys), used


def _in_waves(field: str, source: Source, keys: KernelSource | None) -> Kernel:
    """Within each wave, or between the two that it `couples`."""
    if not (keys and keys.couples):
        return Kernel(field, source, lambda e: e.one)
    low, high = sorted(keys.couples)
    if (high - low) % 2:
        raise InputError(f"{field}.couples: the two waves must have the same parity")
    sign = (keys.coupling_sign or 1) if low < high else 1

    def strengths(e: Elements) -> Array:
        joined = (np.minimum(e.l, e.l_out) == low) & (np.maximum(e.l, e.l_out) == high)
        return np.asarray(sign * (joined & (e.s == e.s_out)), float)

    return Kernel(field, source, strengths, high)


def _plain_kernel(field: str, source: KernelSource) -> Kernel:
    (_, k, values), (l_out, l) = source.blocks[0], source.couples or (0, 0)
    if l_out == l and not is_symmetric(values):
        raise InputError(
            f"{field}: V(k′, k) is not symmetric; if it joins two waves, say which with couples"
        )
    V = (values + values.T) / 2 if l_out == l else values if l_out < l else values.T
    return _in_waves(field, Sampled(Spline(k, k[-1] / _SMOOTH_SHARE), lambda _: V), source)


def nucleon_blocks(source: KernelSource) -> dict[TableWave, Block]:
    """In MeV fm³ and without factors i^l, by their waves. Each serves the pair of its tz."""
    usual = _OHIO_STATE_HBAR2_OVER_M if source.format == "ohio_state" else {}
    sign = (source.coupling_sign or 1) * (-1 if source.format == "darmstadt" else 1)
    found: dict[TableWave, Block] = {}
    # A pair's own blocks come last, and so replace those that serve any pair.
    for (l_out, l, s, j, tz), k, values in sorted(source.blocks, key=lambda b: b.wave.tz != ANY):
        if source.pair and (0 if tz == ANY else tz) != CHARGE_STATES[source.pair]:
            continue
        hbar2_over_m = source.hbar2_over_m or usual.get(tz, _TABLES_HBAR2_OVER_M)
        unit = 1.0 if source.format == "nuhamil" else 2 / math.pi * hbar2_over_m
        V = unit * ((values + values.T) / 2 if l == l_out else sign * values)
        for charge in (-1, 0, 1) if source.pair or tz == ANY else [tz]:
            if charge == 0 or (l + s) % 2 == 0:
                wave = TableWave(l_out, l, s, j, charge)
                found[wave] = Block(wave, k, V)
    return found


def _wave_of(e: Element) -> TableWave:
    return TableWave(min(e.l, e.l_out), max(e.l, e.l_out), round(e.s), round(e.j), round(e.tz))


def table_kernels(
    field: str, source: KernelSource, system_of_units: units.AnyUnits
) -> Iterator[Kernel]:
    """One for each mesh."""
    if source.format == "plain":
        with naming(f"{field}.units"):
            conversion = table_conversion(source.units, system_of_units)
        yield _plain_kernel(field, source).scaled(*conversion)
        return
    by_mesh: dict[bytes, dict[TableWave, Block]] = {}
    for wave, block in nucleon_blocks(source).items():
        by_mesh.setdefault(block.k.tobytes(), {})[wave] = block
    if not by_mesh:
        raise InputError(f"{field}.pair: the table has no wave of the pair {source.pair}")
    with naming(field):
        conversion = units.conversion("nuclear", system_of_units)
    for blocks in by_mesh.values():
        yield _table_kernel(field, blocks).scaled(*conversion)


def _table_kernel(field: str, blocks: dict[TableWave, Block]) -> Kernel:
    def strengths(e: Elements) -> Array:
        return np.asarray(same_spin(e) * [_wave_of(x) in blocks for x in each_of(e)])

    mesh = Spline(next(iter(blocks.values())).k, _PION_MOMENTUM)
    source = Sampled(mesh, lambda e: blocks[_wave_of(e)].values)
    return Kernel(field, source, strengths, max(wave.l for wave in blocks))


def _couplings(
    field: str, terms: Sequence[SeparableTerm], parameters: Mapping[str, float]
) -> Array:
    matrix = np.zeros((len(terms), len(terms)))
    for a, term in enumerate(terms):
        row = term.strength if isinstance(term.strength, tuple) else None
        with naming(f"{field}[{a}].strength"):
            if row is not None and len(row) != len(terms):
                raise InputError(f"a list needs one number for each of the {len(terms)} terms")
            for b, x in enumerate(row) if row else [(a, term.strength)]:
                matrix[a, b] = formula.parse(x, [], parameters)(0) if isinstance(x, str) else x
    if not np.allclose(matrix, matrix.T, 1e-9, 0):
        raise InputError(f"{field}: the rows of strength must make a symmetric matrix")
    return matrix


def separable_kernel(
    field: str, terms: Sequence[SeparableTerm], waves: list[int], parameters: Mapping[str, float]
) -> Kernel:
    """Terms without a wave of their own act in each of `waves` separately."""
    own = [term.l for term in terms if term.l is not None]
    if len(own) not in (0, len(terms)) or not (own or waves):
        raise InputError(
            f"{field}: say in which wave it acts, with l = ... in the entry or in each term"
        )
    if waves and not set(own) <= set(waves):
        raise InputError(f"{field}: a term has an l that the entry's own l leaves out")
    matrix = _couplings(field, terms, parameters)
    if own and any(matrix[a, b] and (own[a] - own[b]) % 2 for a, b in np.ndindex(matrix.shape)):
        raise InputError(f"{field}: strength joins waves of different parity")
    named = {f"{field}[{a}].form": term for a, term in enumerate(terms)}
    forms = [
        Form(name, l if term.l is None else term.l, as_function(name, term.form, ["k"], parameters))
        for l in ([0] if own else waves)
        for name, term in named.items()
    ]
    matrix = matrix if own else np.kron(np.eye(len(waves)), matrix)
    pairs = itertools.product(forms, repeat=2)
    joined = {(f.l, g.l) for (f, g), x in zip(pairs, matrix.flat, strict=True) if x}

    def strengths(e: Elements) -> Array:
        return np.array([x.s == x.s_out and (x.l_out, x.l) in joined for x in each_of(e)], float)

    return Kernel(field, Separable(forms, matrix), strengths, max(form.l for form in forms))
