"""Matrix elements from the values of wave functions, by a rule that is exact for polynomials."""

import numpy as np
from scipy.special import roots_chebyu, roots_genlaguerre

import threebody
from threebody.hyperspherical.basis.discretisation import Discretisation
from threebody.symmetry import clebsch_gordan


def spherical(l, m, r):
    """r^l Y_lm, for l up to 2."""
    x, y, z = np.moveaxis(r, -1, 0)
    w = -(x + 1j * y) if m > 0 else x - 1j * y
    by_m = [
        [1 + 0 * z],
        [3**0.5 * z, 1.5**0.5 * w],
        [1.25**0.5 * (2 * z**2 - x**2 - y**2), 7.5**0.5 * w * z, 1.875**0.5 * w**2],
    ]
    return by_m[l][round(abs(m))] / np.sqrt(4 * np.pi)


def component(vector, q):
    return vector[2] if not q else -q * (vector[0] + 1j * q * vector[1]) / np.sqrt(2)


def spin_matrices(s):
    m = np.arange(s, -s - 1, -1)
    raising = np.diag(np.sqrt(s * (s + 1) - m[1:] * (m[1:] + 1)), 1)
    return [(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)]


def on_axis(matrix, psi, axis):
    return np.moveaxis(np.tensordot(matrix, psi, (1, axis)), 0, axis)


class Rule:
    """Places about the centre of mass, for states with the radial scale 2 and products up to K =
    7."""

    def __init__(self, masses):
        self.masses = m = np.array(masses, dtype=float)
        cosines, weights = np.polynomial.legendre.leggauss(4)
        c, phi = (a.ravel() for a in np.meshgrid(cosines, np.arange(7) * 2 * np.pi / 7))
        sphere = np.column_stack(
            [np.sqrt(1 - c**2) * np.cos(phi), np.sqrt(1 - c**2) * np.sin(phi), c]
        )
        solid = np.tile(weights, 7) * 2 * np.pi / 7
        (x, dx), (t, dt) = roots_genlaguerre(4, 5), roots_chebyu(3)
        i, j, a, b = np.indices((4, 3, 28, 28)).reshape(4, -1)
        xi1 = (x[i] / 2 * np.sqrt((1 - t[j]) / 2))[:, None] * sphere[a]
        xi2 = (x[i] / 2 * np.sqrt((1 + t[j]) / 2))[:, None] * sphere[b]
        inner, outer = m[0] * m[1] / m[:2].sum(), m[2] * m[:2].sum() / m.sum()
        pair, third = xi1 / inner**0.5, xi2 / outer**0.5
        places = np.stack([-m[1] * pair, m[0] * pair, m[:2].sum() * third], 1) / m[:2].sum()
        self.places = places - (m @ places / m.sum())[:, None]
        self.weights = (
            (dx * np.exp(x))[i] / 64 * dt[j] / 8 * solid[a] * solid[b] / (inner * outer) ** 1.5
        )

    def orbital(self, state, particle, q, M):
        """l_q ψ, from moving one particle alone."""
        steps = 1e-5 * np.eye(3)[:, None, None] * (np.arange(3) == particle)[:, None]
        slopes = [
            (state.wave_function(self.places + h, M) - state.wave_function(self.places - h, M))
            / 2e-5
            for h in steps
        ]
        r = self.places[:, particle].T.reshape(3, -1, *[1] * (slopes[0].ndim - 1))
        return component(-1j * np.cross(r, slopes, axis=0), q)

    def one_particle(self, state, particle, M, mu, l, vector, rank):
        """[r^l Y_l v]_{rank mu} ψ."""
        psi, total = state.wave_function(self.places, M), 0
        for q in (-1, 0, 1) if vector else [0]:
            if abs(mu - q) <= l and (
                weight := clebsch_gordan(l, mu - q, int(bool(vector)), q, rank, mu)
            ):
                image = psi
                if vector == "spin":
                    spin = spin_matrices((psi.shape[1 + particle] - 1) / 2)
                    image = on_axis(component(spin, q), psi, 1 + particle)
                elif vector:
                    image = self.orbital(state, particle, q, M)
                total = (
                    total + weight * (spherical(l, mu - q, self.places[:, particle]) * image.T).T
                )
        return total

    def reduced(self, final, image, rank, J):
        """From the image of M = J under the component that leads to the final M = J."""
        Jf = float(final._problem.state.J)
        value = np.vdot(final.wave_function(self.places).T * self.weights, image.T)
        assert abs(value.imag) < 1e-9
        return value.real * np.sqrt(2 * Jf + 1) / clebsch_gordan(J, J, rank, Jf - J, Jf, Jf)


def any_state(problem, k_max, seed=0):
    """With random coefficients in a small basis."""
    basis = {"k_max": k_max, "radial_size": 2, "radial_scale": 2.0}
    problem = problem.replace({"basis": basis})
    H = threebody.Hamiltonian(problem)
    c = np.random.default_rng(seed).standard_normal((len(H.basis), 2))
    return threebody.State(
        0,
        None,
        None,
        0,
        None,
        c / np.linalg.norm(c),
        problem,
        H._model,
        Discretisation(H._frames, H._radial),
    ), H
