"""A nonlocal pair force, applied between oscillator states of the pair.

In each channel the coefficients go from (K, n) to the oscillator states (K, ν), and on to the
products (n1, n2) of the pair's and the third particle's states. There the force is a matrix on n1.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import as_strided

from threebody.common.arrays import Array
from threebody.hyperspherical.basis.frame import Frame, Frames, Selection
from threebody.hyperspherical.basis.oscillators import TAIL, Oscillators, overlaps, product_states
from threebody.model.model import Model
from threebody.numerics.polynomials import oscillator
from threebody.potentials.kernel import Kernel, Matrices, each_of
from threebody.symmetry.spin_isospin import Order

from . import separable
from .kernel_elements import ElementOperator
from .term import Support, Term

_KEPT_SIZE, _KEPT_COUNT = 130, 10  # of a kernel's matrices: more save time, and hold more memory
# The momenta must resolve distances beyond the states' turning point: by this share of it, or by so
# many ranges of the kernel. More cost points, and fewer the digits of the highest states.
_BEYOND_STATES, _KERNEL_RANGES = 0.3, 6
# For each element of a frame's links, the force between oscillator states, or None.
PairMatrices = Sequence[Array | None]


def terms(support: Support, kernels: Sequence[Kernel], order: Order) -> Iterator[Term]:
    if support.radial is None:
        return  # at one hyperradius, a nonlocal force has no meaning
    if support.oscillators is None:
        frame = support.frames.of(order)
        yield Term(ElementOperator(frame, support.radial, kernels), frame, local=False)
        return
    direct = [kernel for kernel in kernels if separable.applies_to(kernel)]
    yield from (separable.term(support, kernel, order) for kernel in direct)
    others = [kernel for kernel in kernels if kernel not in direct]
    assert support.oscillators or not others
    for oscillators in support.oscillators if others else ():
        yield term(support, others, order, oscillators)


def through_oscillators(model: Model) -> dict[Order, list[Kernel]]:
    """The kernels that need oscillator states, for each pair that has any."""
    found = {
        order: [kernel for kernel in kernels if not separable.applies_to(kernel)]
        for order, kernels in model.kernels.items()
    }
    return {order: kernels for order, kernels in found.items() if kernels}


def _acting(model: Model, frames: Frames) -> Iterator[tuple[Frame, Array, Array]]:
    """For each pair its frame, and the j of each element with whether a kernel acts in it."""
    for order, kernels in through_oscillators(model).items():
        elements = (frame := frames.of(order)).links.elements
        yield frame, elements.j, np.any([kernel.strengths(elements) for kernel in kernels], axis=0)


def acting_j(model: Model, frames: Frames) -> list[float]:
    """The pair waves in which oscillator states are needed, in rising order."""
    return sorted({j for _, every, acts in _acting(model, frames) for j in every[acts].tolist()})


def bracket_rows(model: Model, frames: Frames, oscillators: Oscillators) -> int:
    """Times the square of the oscillators' size, the number of brackets that the terms hold."""
    depths = {}
    for frame, j, acts in _acting(model, frames):
        acts = acts & (j > oscillators.j_above) & (j <= oscillators.j_max)
        for (n, _), _, element in itertools.chain(*frame.links.groups):
            if acts[element]:
                block = frame.orbital_blocks[n]
                depths[block.l1, block.l2] = block.depth
    return sum(depths.values())


def term(
    support: Support,
    kernels: Sequence[Kernel],
    order: Order,
    oscillators: Oscillators,
    rough: bool = False,
) -> Term:
    assert support.radial is not None
    frame = support.frames.of(order)
    S = overlaps(support.radial, oscillators.size, oscillators.length, frame.k_top)
    matrices = pair_matrices(frame, kernels, oscillators, rough)
    return Term(OscillatorOperator(frame, matrices, S), frame, local=False)


def pair_matrices(
    frame: Frame, kernels: Sequence[Kernel], oscillators: Oscillators, rough: bool = False
) -> PairMatrices:
    """Times the number of such pairs."""
    elements, (size, length, j_above, j_max) = frame.links.elements, oscillators
    b, each = length / math.sqrt(frame.mass), each_of(elements)
    out: list[Array | None] = [None] * len(each)
    for kernel in kernels:
        strengths = kernel.strengths(elements) * (elements.j > j_above) * (elements.j <= j_max)
        if not strengths.any():
            continue
        highest = round(elements.l[strengths != 0].max())
        matrices = between_oscillators(kernel, size, b, highest, rough)
        for n in np.flatnonzero(strengths).tolist():
            V = frame.system.pairs[frame.order] * strengths[n] * matrices(each[n])
            out[n] = V if (old := out[n]) is None else old + V
    return out


_kept: WeakKeyDictionary[Kernel, dict[tuple[float, ...], Matrices]] = WeakKeyDictionary()


def between_oscillators(kernel: Kernel, size: int, b: float, l_max: int, rough: bool) -> Matrices:
    """The last few small ones are kept, since each step of a search asks for them again."""
    kept, key = _kept.setdefault(kernel, {}), (size, b, l_max, rough)
    if (matrices := kept.get(key)) is None:
        turning = math.sqrt(4 * size + 2 * l_max + 3)
        # A kernel varies with k as its own range demands, which the states cover if they suffice.
        own = _KERNEL_RANGES * kernel.extent * (not kernel.sampled)
        reach = b * turning + max(_BEYOND_STATES * b * turning, own)
        k, dk = kernel.quadrature((turning + TAIL) / b, lambda _: reach)
        states = oscillator(size, np.arange(l_max + 1)[:, None] + 0.5, k * b)
        states *= (-1) ** np.arange(size)[:, None, None] * (math.sqrt(b) * k * dk)
        matrices = kernel.between(k, lambda l: states[:, l], rough)
        if size <= _KEPT_SIZE:
            _kept[kernel] = dict([*kept.items(), (key, matrices)][-_KEPT_COUNT:])
    return matrices


# The channels of a block in which the force acts, the overlaps [κ, n, m] and products [m, n1, κ].
_Step = tuple[Selection, Array, Array]


def _by_n2(by_m: Array) -> Array:
    """A view [·, n2, n1] of an array [·, m, n1] with m = n1 + n2 < 2 × size."""
    first, m, n1 = by_m.strides
    return as_strided(by_m, (len(by_m), by_m.shape[2], by_m.shape[2]), (first, m, m + n1))


class OscillatorOperator:
    """On arrays [row of the frame, radial function], or several of them side by side.

    `S` holds the overlaps [K // 2, radial function, ν].
    """

    def __init__(self, frame: Frame, matrices: PairMatrices, S: Array) -> None:
        self._functions, self._size = S.shape[1:]
        self._groups: list[tuple[list[_Step], list[tuple[int, int, Array]]]] = []
        shifted = cache(lambda K: self._shifted(S[K // 2 :]))
        for group in frame.links.groups:
            links = [(a, b, V) for a, b, element in group if (V := matrices[element]) is not None]
            selected, place = frame.selected(out for out, _, _ in links)
            steps = []
            for step in selected:
                l1, l2, depth, _, _ = frame.orbital_blocks[step.block]
                steps.append((step, shifted(l1 + l2), product_states(l1, l2, self._size, depth)))
            if steps:
                self._groups.append((steps, [(place[a], place[b], V.T) for a, b, V in links]))

    def _shifted(self, S: Array) -> Array:
        """From ν to m = ν + κ."""
        out = np.zeros(S.shape)
        for kappa in range(min(len(S), self._size)):
            out[kappa, :, kappa:] = S[kappa, :, : self._size - kappa]
        return out

    def __call__(self, values: Array) -> Array:
        out, M, N = np.zeros_like(values), self._size, self._functions
        batch = values.shape[1] // N
        for steps, links in self._groups:
            places = [slice(batch * s.place.start, batch * s.place.stop) for s, _, _ in steps]
            by_m = np.zeros((places[-1].stop, 2 * M, M))
            parts = [by_m[place, :M].swapaxes(0, 1) for place in places]
            for ((_, rows, recoupling, _), S, products), part in zip(steps, parts, strict=True):
                c = recoupling @ values[rows].reshape(recoupling.shape[1], -1)
                c = c.reshape(len(c), len(S), -1).swapaxes(0, 1).reshape(len(S), -1, N)
                np.matmul((c @ S).T.copy(), products.mT, part)
            before = _by_n2(by_m).reshape(-1, batch * M, M).copy()
            after = np.zeros_like(before)
            for target, source, V in links:
                after[target] += before[source] @ V
            _by_n2(by_m)[...] = after.reshape(-1, M, M)
            for ((_, rows, recoupling, _), S, products), part in zip(steps, parts, strict=True):
                c = (part @ products).T.copy() @ S.mT
                c = c.reshape(len(S), len(recoupling), -1).swapaxes(0, 1)
                out[rows] = (recoupling.T @ c.reshape(len(c), -1)).reshape(-1, values.shape[1])
        return out
