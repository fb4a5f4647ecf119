"""Gauss rules, and refining a rule until an integral holds still."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from threebody.common.arrays import Array
from threebody.common.cache import cached
from threebody.common.errors import AccuracyWarning

from .polynomials import laguerre

_WARNED = 1e-6  # the relative error of an integral from which it may show in a result


@cached
def gauss_laguerre(count: int, alpha: int) -> tuple[Array, Array]:
    """Nodes and weights for ∫ F dx, exact if F is x^α exp(-x) times a polynomial.

    The weights have the weight function divided out, so they do not underflow.
    """
    n = np.arange(count)
    jacobi = np.diag(2.0 * n + alpha + 1) + np.diag(np.sqrt(n[1:] * (n[1:] + alpha)), -1)
    nodes = np.linalg.eigvalsh(jacobi)
    return nodes, 1 / (laguerre(count, alpha, nodes) ** 2).sum(0)


@cached
def gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def panels(edges: Array, count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights [panel, node] between successive edges."""
    nodes, weights = gauss_legendre(count)
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


def root_rule(end: float, kinks: Sequence[float], count: int) -> tuple[Array, Array]:
    """Nodes and weights from 0 to `end`, so many after each kink, and evenly spaced in their
    root."""
    edges = np.array([0, *(kink for kink in kinks if kink < end), end])
    t, dt = gauss_legendre(count)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * t**2).ravel(), (2 * widths * t * dt).ravel()


def refined(
    probe: Callable[[int], Array], start: int, most: int, what: str, goal: float = 1e-10
) -> tuple[int, Array]:
    """Double a number of points until that changes the probe by less than `goal` of its size.

    Returns that number, and the probe's value there.
    """
    points, old, change = start, probe(start), 0.0
    while 2 * points <= max(most, 2 * start):
        new = probe(2 * points)
        change = float(abs(new - old).max() / abs(new).max(initial=1e-300))
        if change < goal:
            break
        points, old = 2 * points, new
    if change > _WARNED:
        text = f"the integrals over {what} have a relative error of up to {change:.0e}"
        warnings.warn(f"{text}; the function is very narrow or rough", AccuracyWarning, 4)
    return points, old
