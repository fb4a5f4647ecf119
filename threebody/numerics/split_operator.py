"""Eigenvalues and linear systems of H = D + C, with D diagonal and C known only by its action.

C need not be symmetric, and may be large where D is. All methods work with G = (D - σ)⁻¹ for a σ
below D, since GC is then compact.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.threads import in_threads, pieces

from .products import combined, overlaps

Action = Callable[[Array], Array]
MAX_VECTORS = 140  # a larger subspace saves products, but its own eigenproblem then costs more
_SAME_VECTOR = 0.9  # the weight in the vectors found so far from which a Ritz vector is not new
_PATIENCE = 8  # iterations after which a shift that is far off is moved
# In a count: steps from the seed, steps in all, and the residual over the distance from 1.
_KRYLOV_STEPS, _MOST_COUNTING_STEPS, _CLEAR = 10, 60, 0.05
_MARGIN = 30  # an error so far below its goal needs no confirmation from earlier values
_SHIFT = 1.25  # times the depth of the eigenvalue that is sought
_FAR_OFF, _NEARER = (0.3, 3), 30  # ratios of depths that move the shift; its step if none is bound
_SHALLOWEST = 1e-3  # of the gap from the top to D: no state is sought nearer to the top
_LARGEST_STEP = 1e-4  # of a converged vector; with a larger one its value may stand still by chance
_BELOW = 0.02  # of its depth: the next value may lie so far below a degenerate one that was found
_KEPT, _ROOM = 8, 10  # Ritz vectors that survive a restart, and the least that it frees
_ON_THE_EDGE = 1e-5  # a residual that ends a count, even if the eigenvalue is as near to 1


class Eigenpair(NamedTuple):
    value: float
    vector: Array
    error: float  # of the value; infinite if the iteration failed


class Subspace:
    """Orthonormal vectors Q with CQ, for the eigenvalues below `top`, which is at most min(D)."""

    def __init__(self, diagonal: Array, action: Action, top: float) -> None:
        self._diagonal, self._action, self.top = diagonal, action, top
        self._Q, self._CQ = np.empty((2, MAX_VECTORS + 1, len(diagonal)))
        self._A, self._B = np.zeros((2, MAX_VECTORS + 1, MAX_VECTORS + 1))  # QᵀGCQ and QᵀGQ
        self._size = 0
        self._found: list[tuple[float, Array]] = []  # a lower end of each value, and its z
        self._shift, self._G = top, np.zeros(len(diagonal))

    def add(self, vector: Array) -> bool:
        """False if it brings nothing new."""
        if (n := self._size) > MAX_VECTORS - 1:
            n = self._restart()
        Q, length = self._Q[:n], np.linalg.norm(vector)
        vector = vector - combined(overlaps(Q, vector), Q)
        if np.linalg.norm(vector) < 0.5 * length:
            vector -= combined(overlaps(Q, vector), Q)
        if not (norm := np.linalg.norm(vector)) > 1e-13 * length:
            return False
        self._Q[n] = vector / norm
        self._CQ[n] = self._action(self._Q[n])
        self._size = m = n + 1
        q, Cq = self._G * self._Q[n], self._G * self._CQ[n]
        self._A[:m, n], self._A[n, :m] = overlaps(self._Q[:m], Cq), overlaps(self._CQ[:m], q)
        self._B[:m, n] = self._B[n, :m] = overlaps(self._Q[:m], q)
        return True

    def move_shift(self, depth: float) -> None:
        """To so far below the top."""
        self._shift, n = self.top - max(depth, 1e-15 * abs(self.top)), self._size
        self._G = 1 / (self._diagonal - self._shift)

        def share(part: slice) -> Array:
            GQ = self._Q[:n, part] * self._G[part]
            return np.array([GQ @ self._CQ[:n, part].T, GQ @ self._Q[:n, part].T])

        self._A[:n, :n], self._B[:n, :n] = np.sum(in_threads(share, pieces(len(self._G), 16)), 0)

    def _ritz(self) -> tuple[Array, Array]:
        """From (1 + QᵀGCQ) z = (E - σ) QᵀGQ z: the values in rising order, and z as columns."""
        n = self._size
        inverse, z = np.linalg.eig(np.linalg.solve(np.eye(n) + self._A[:n, :n], self._B[:n, :n]))
        # The tiny ones are rounding, or stand for the far end of the spectrum.
        size = np.abs(inverse)
        near = size > 1e-13 * size.max()
        values = np.where(near, self._shift + (1 / np.where(near, inverse, 1)).real, np.inf)
        order = np.argsort(values)
        return values[order], (z.real + z.imag)[:, order]

    def _found_vectors(self) -> Array:
        columns = [np.pad(z, (0, self._size - len(z))) for _, z in self._found]
        return np.reshape(columns, (-1, self._size)).T

    def _candidates(self) -> tuple[Array, Array]:
        """The Ritz pairs above those that were found.

        Their number says nothing, since a shift near the top blurs the values far below it.
        """
        values, z = self._ritz()
        z = z / np.linalg.norm(z, axis=0)
        if not self._found:
            return values, z
        known = np.linalg.qr(self._found_vectors())[0]
        new = ((known.T @ z) ** 2).sum(0) < _SAME_VECTOR
        kept = new & (values >= max(value for value, _ in self._found))
        kept[-1] |= not kept.any()
        return values[kept], z[:, kept]

    def forget(self) -> None:
        """Begin again with the lowest eigenvalue. The vectors stay."""
        self._found = []

    def _restart(self) -> int:
        """Keep the states that were found, and the directions in which GC is largest."""
        n = self._size
        values, z = np.linalg.eig(self._A[:n, :n])
        strongest = (z.real + z.imag)[:, np.argsort(-np.abs(values))[: n // 3]]
        columns = np.column_stack(
            [self._found_vectors(), self._candidates()[1][:, :_KEPT], strongest]
        )
        kept = np.linalg.qr(columns[:, : n - _ROOM])[0].T
        self._found = [(value, kept[:, : len(z)] @ z) for value, z in self._found]
        self._size = m = len(kept)
        self._Q[:m], self._CQ[:m] = kept @ self._Q[:n], kept @ self._CQ[:n]
        self.move_shift(self.top - self._shift)
        return m

    def next_eigenpair(self, depth: float, goal: Callable[[float], float], limit: int) -> Eigenpair:
        """The lowest above those found so far. It is expected at about this `depth` under the top.

        `goal` gives the error allowed to a value. One above the top is not converged any further.
        """
        self.move_shift(_SHIFT * depth)
        least = max(_SHALLOWEST * (self._diagonal.min() - self.top), 1e-13 * abs(self.top))
        history: list[float] = []
        since_move, error = 0, np.inf
        for _ in range(limit):
            values, z = self._candidates()
            value, z = values[0], z[:, 0]
            vector, product = z @ self._Q[: self._size], z @ self._CQ[: self._size]
            bound, depth = value < self.top, self.top - self._shift
            if bound:
                step = vector + product / (self._diagonal - value)
                # The equation is not symmetric, so the error is of first order in the step.
                size = float(np.linalg.norm(step))
                history.append(value)
                error = size / (vector**2 / (self._diagonal - value)).sum()
                # Steps that are not needed are mostly rounding, and bring false Ritz values.
                plain = _MARGIN * error < goal(value) and len(history) > 1
                error = _MARGIN * error if plain else max(error, np.ptp(history[-3:]))
                if error < goal(value) and size < _LARGEST_STEP and (plain or len(history) > 2):
                    break
            else:
                step, error = self._G * product, np.inf
            since_move += 1
            wanted = self.top - value if bound else depth / _NEARER
            if since_move >= _PATIENCE and not _FAR_OFF[0] < wanted / depth < _FAR_OFF[1]:
                if not bound and depth < least:
                    break
                self.move_shift(_SHIFT * wanted)
                since_move = 0
            if not self.add(step) and not self.add(self._G * vector):
                error = 0.0 if bound else error
                break
        else:
            error = np.inf
        low = min(value, self.top) - _BELOW * abs(self.top - value)
        self._found.append((low, self._Q[: self._size] @ vector))
        return Eigenpair(float(value), vector, float(error))

    def strength(self, n: int, value: float, seed: Array) -> float:
        """Eigenvalue number n from above of -(D - value)⁻¹C. Those over 1 count the states below.

        The Krylov sequence of the `seed` finds what the subspace has missed. The eigenvalue is then
        converged until it is clear on which side of 1 it lies.
        """
        self.move_shift(self.top - value)
        step = self._G * seed
        for iteration in range(_MOST_COUNTING_STEPS):
            if not self.add(step) and iteration >= _KRYLOV_STEPS:
                break
            m = self._size
            values, z = np.linalg.eig(-self._A[:m, :m])
            place = np.argsort(-values.real)[min(n, m - 1)]
            strength, z = float(values[place].real), z[:, place].real + z[:, place].imag
            step = self._G * self._CQ[m - 1]
            if iteration >= _KRYLOV_STEPS:
                z = z / np.linalg.norm(z)
                step = self._G * (z @ self._CQ[:m]) + strength * z @ self._Q[:m]
                if np.linalg.norm(step) < max(_CLEAR * abs(1 - strength), _ON_THE_EDGE):
                    break
        return strength


def solve_shifted(
    diagonal: Array, action: Action, source: Array, start: Array | None, accuracy: float, limit: int
) -> tuple[Array, bool]:
    """u with (D + C) u = source, by GMRES without restarts, and whether that converged."""
    from scipy.sparse.linalg import LinearOperator, gmres

    free, shape = source / diagonal, (len(source), len(source))
    operator = LinearOperator(shape, lambda u: u + action(u) / diagonal, dtype=float)
    # Only the scattered part is iterated, so its accuracy does not depend on its size.
    change, failed = gmres(
        operator,
        -action(free) / diagonal,
        None if start is None else start - free,
        rtol=accuracy,
        restart=limit,
        maxiter=1,
    )
    return free + change, not failed
