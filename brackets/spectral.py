"""Whole bracket matrices from the spectrum of the generator, which serves every angle.

The quarter turn commutes with G, so the rows of one half of the channels determine the rest.
Those rows are built from eigenvectors of half the size of the block (odd K) or a quarter (even K).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.threads import in_threads, pieces

from . import filtering
from .generator import Generator, generator
from .indexing import parity_sign

THREADED = 900  # channels from which the halves of the work take a thread each
# The size of the symmetric matrix from which filtering is quicker, and its square over the number
# of vectors in the series.
_FILTERED, _FILTER_RATIO = 600, 400
_SPARSE = 200  # rows from which a sparse product beats a dense one
_SLOW = 8  # modes so many times slower than the fastest get an SVD: more cost time, fewer digits
_MANY_ANGLES = 4  # for each frequency: from there on, the Fourier coefficients repay their cost

# Maps the frequencies to the weights of their modes, with any leading axes.
Weights = Callable[[Array], Array]


class Modes(NamedTuple):
    """G turns `even[:, k]` (on even l1) and `odd[:, k]` into each other at `frequencies[k]`."""

    even: Array
    odd: Array
    frequencies: Array


class Spectrum(NamedTuple):
    generator: Generator
    half: Array  # one channel of each mirror pair, those of even l1 first
    position: Array  # where in `half` each channel, or its mirror image, stands
    in_half: Array
    modes: tuple[Modes, ...]


def _sparse(size: int, rows: Array, columns: Array, values: Array) -> Callable[[Array], Array]:
    """Multiplies by the matrix with these few entries a row, given in the order of the rows."""
    slots = np.arange(len(rows)) - np.searchsorted(rows, rows)
    where = np.zeros((size, slots.max() + 1), dtype=np.intp)
    entries = np.zeros(where.shape)
    where[rows, slots], entries[rows, slots] = columns, values

    def times(vectors: Array) -> Array:
        out = np.empty((size, 1, vectors.shape[1]))
        for part in pieces(size, where.shape[1] * vectors.shape[1]):
            np.matmul(entries[part, None], vectors.take(where[part], axis=0), out[part])
        return out[:, 0]

    return times


def _sparse_product(A: Array, vectors: Array) -> Array:
    """A @ vectors, for an A with a few entries a row."""
    if len(A) < _SPARSE:
        return np.asarray(A @ vectors)
    rows, columns = np.nonzero(A)
    return _sparse(len(A), rows, columns, A[rows, columns])(vectors)


def _weighted_square(vectors: Array, weights: Array) -> Array:
    """vectors diag(weights) vectorsᵀ, with any leading axes of `weights`."""
    if weights.ndim > 1:
        return np.asarray((vectors * weights[..., None, :]) @ vectors.T)
    # cos - 1 is never positive, and a matrix times its own transpose takes half the work.
    root = vectors * np.sqrt(-weights)
    square = root @ root.T
    return np.asarray(np.negative(square, out=square))


def singular_modes(B: Array, top: int) -> Modes:
    """The modes of the generator [[0, B], [-Bᵀ, 0]], whose frequencies are integers up to `top`."""
    if not B.any():
        return Modes(B[:, :0], B.T[:, :0], np.zeros(0))
    squares, even = np.linalg.eigh(B @ B.T)
    odd = _sparse_product(B.T, even)
    # Squaring B blurs the slow modes by (top / frequency)²; a thin SVD of just those undoes it.
    slow = int(np.searchsorted(squares, (top / _SLOW) ** 2))
    if 0 < slow <= len(odd):
        vectors, values, turn = np.linalg.svd(odd[:, :slow], full_matrices=False)
        even[:, :slow], odd[:, :slow] = even[:, :slow] @ turn.T, vectors * values
        squares[:slow] = values**2
    # The spectrum is known to be integer; rounding keeps the phases exact at large K * phi.
    frequencies = np.rint(np.sqrt(np.abs(squares)))
    moving = frequencies > 0
    return Modes(even[:, moving], odd[:, moving] / frequencies[moving], frequencies[moving])


def rotation_minus_one(modes: Modes, cosine: Weights, sine: Weights) -> Array:
    """exp(φG) - 1 with the even channels first, given cos(ωφ) - 1 and sin(ωφ) as weights."""
    even, odd, frequencies = modes
    c, s = cosine(frequencies), sine(frequencies)[..., None, :]
    n, size = len(even), len(even) + len(odd)
    out = np.empty((*c.shape[:-1], size, size))
    out[..., :n, :n], out[..., n:, n:] = _weighted_square(even, c), _weighted_square(odd, c)
    np.matmul(even * s, odd.T, out=out[..., :n, n:])
    np.negative(out[..., :n, n:].swapaxes(-1, -2), out=out[..., n:, :n])
    return out


def trigonometric_weights(phi: Array) -> tuple[Weights, Weights]:
    """cos(ωφ) - 1 and sin(ωφ)."""
    return (lambda w: np.cos(phi[..., None] * w) - 1), (lambda w: np.sin(phi[..., None] * w))


def _symmetric_modes(K: int, L: int, size: int, row: Array, column: Array, value: Array) -> Modes:
    """Of the matrix with these entries. Its eigenvalues are the numbers 4n + 3 within ±K."""
    odd, multiplicity = np.arange(-K, K + 1, 2.0), L // 2 + 1
    work = filtering.term_count(odd[::2]) * multiplicity
    if size < _FILTERED or size**2 < _FILTER_RATIO * work:
        S = np.zeros((size, size))
        S[row, column] = value
        frequencies, vectors = np.linalg.eigh(S)
    else:
        order = np.argsort(row, kind="stable")
        times = _sparse(size, row[order], column[order], value[order])
        frequencies, vectors = filtering.eigenvectors(times, size, odd[odd % 4 == 3], multiplicity)
    return Modes(vectors, vectors[:0], np.rint(frequencies))


@cached
def spectrum(K: int, L: int) -> Spectrum:
    """Decompose G on a block that is not empty."""
    G = generator(K, L)
    odd_l1 = (G.l1 & 1).astype(bool)
    in_half = ~odd_l1 if K % 2 else G.l1 <= G.l2
    evens = np.flatnonzero(in_half & ~odd_l1)
    half = np.concatenate([evens, np.flatnonzero(in_half & odd_l1)])
    position = np.empty(len(in_half), dtype=np.intp)
    position[half] = position[G.mirror[half]] = np.arange(len(half))

    # The entries of G that lead from odd l1 to even l1.
    lower = np.concatenate([np.arange(len(G.up)), np.arange(len(G.across))])
    upper = lower + np.repeat([G.width, 1], [len(G.up), len(G.across)])
    value = np.concatenate([G.up, G.across])
    keep = value != 0
    lower, upper, value = lower[keep], upper[keep], value[keep]
    flip = odd_l1[upper]
    row, column = np.where(flip, lower, upper), np.where(flip, upper, lower)
    value = np.where(flip, -value, value)

    n = len(evens)

    def sector(eigenvalue: int) -> Modes:
        # Each channel's share in its combination with that eigenvalue of the quarter turn.
        sign = eigenvalue * G.mirror_sign
        share = np.where(G.l1 == G.l2, sign > 0, np.where(in_half, 1, sign) * np.sqrt(0.5))
        B = np.zeros((n, len(half) - n))
        np.add.at(B, (position[row], position[column] - n), share[row] * share[column] * value)
        even, odd, frequencies = singular_modes(B, K)
        scale = share[half, None]
        return Modes(even * scale[:n], odd * scale[n:], frequencies)

    if K % 2:
        # G times the quarter turn is one real symmetric matrix on the even channels.
        entries = position[row], position[column], value * G.mirror_sign[G.mirror[column]]
        modes = [_symmetric_modes(K, L, n, *entries)]
    else:
        modes = in_threads(sector, (1, -1))
    return Spectrum(G, half, position, in_half, tuple(modes))


def _half_rows(modes: tuple[Modes, ...], cosine: Weights, sine: Weights) -> list[Array]:
    """exp(φG) - 1 from one half of the channels to itself, and to its mirror image (less signs)."""
    if len(modes) == 1:
        vectors, _, frequencies = modes[0]
        halves: list[Callable[[], Array]] = [
            lambda: _weighted_square(vectors, cosine(frequencies)),
            lambda: (vectors * sine(frequencies)[..., None, :]) @ vectors.T,
        ]
        return in_threads(lambda half: half(), halves)
    same, crossed = in_threads(lambda sector: rotation_minus_one(sector, cosine, sine), modes)
    same += crossed
    crossed *= -2
    crossed += same
    return [same, crossed]


def _assemble(block: Spectrum, cosine: Weights, sine: Weights, column_sign: Array) -> Array:
    """(exp(φG) - 1) diag(column_sign), in the order of the channels."""
    G, half, position, in_half, modes = block
    same, crossed = _half_rows(modes, cosine, sine)
    source = np.where(in_half, position, position + len(half))
    sign = np.where(in_half, 1.0, G.mirror_sign[G.mirror])
    mirrored_sign = (sign * G.mirror_sign)[G.mirror] * column_sign
    size = len(source)
    out = np.empty((*same.shape[:-2], size, size))

    def fill(part: slice) -> None:
        rows = half[part]
        table = np.concatenate([same[..., part, :], crossed[..., part, :]], axis=-1)
        image = table.take(source[G.mirror], axis=-1)
        image *= mirrored_sign
        image *= G.mirror_sign[rows, None]
        out[..., G.mirror[rows], :] = image
        direct = table.take(source, axis=-1)
        direct *= sign * column_sign
        out[..., rows, :] = direct

    in_threads(fill, pieces(len(half), size))
    return out


def matrices(K: int, L: int, phi: Array, orthogonal: bool) -> Array:
    """The brackets for an angle or an array of angles, with the two channel axes last."""
    block = spectrum(K, L)
    size = len(block.position)
    sign = np.ones(size) if orthogonal else parity_sign(block.generator.l2).astype(float)
    frequencies = np.arange(2 - K % 2, K + 1, 2)
    if phi.size > _MANY_ANGLES * len(frequencies):
        # Many angles: form the matrix's Fourier coefficients once, and sum them in one product.
        def select(w: Array) -> Array:
            return np.asarray(np.abs(w) == frequencies[:, None], dtype=float)

        terms = _assemble(
            block,
            lambda w: np.concatenate([select(w), 0 * select(w)]),
            lambda w: np.concatenate([0 * select(w), np.sign(w) * select(w)]),
            sign,
        )
        series = np.concatenate([f(frequencies) for f in trigonometric_weights(phi.ravel())], 1)
        out = (series @ terms.reshape(len(terms), size * size)).reshape(*phi.shape, size, size)
    else:
        out = _assemble(block, *trigonometric_weights(phi), sign)
    out.reshape(-1, size * size)[:, :: size + 1] += sign
    return np.asarray(out)
