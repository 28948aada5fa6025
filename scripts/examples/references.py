"""Reference values for the built-in problems, worked out by NumPy and SciPy with no help from pdesolve."""

from typing import Any

import numpy as np
from scipy import integrate, optimize, sparse, special
from scipy.sparse.linalg import spsolve


def bratu_fold() -> float:
    """The solutions have lambda = 8 s^2 / cosh(s)^2, which is largest where s tanh(s) = 1."""
    s = optimize.brentq(lambda s: s * np.tanh(s) - 1, 1, 2)
    return float(8 * (s / np.cosh(s))**2)


def pendulum_least() -> float:
    x = np.linspace(0, 2 * np.pi, 2001)
    guess = np.array([0.7 * np.cos(x) + 0.5 * np.sin(x), 0.5 * np.cos(x) - 0.7 * np.sin(x)])
    found = integrate.solve_bvp(lambda x, u: np.array([u[1], -np.sin(u[0])]), lambda a, b: np.array([a[0], b[0]]) - 0.7, x, guess, tol=1e-9)
    return float(found.y[0].min())


def three_point(n: int, left: float, middle: float, right: float) -> Any:
    return sparse.diags([left, middle, right], [-1, 0, 1], (n + 1, n + 1))


def solve_with(matrix: Any, is_fixed: Any, values: Any, source: float = 0) -> Any:
    """The arrays are indexed by [y, x]."""
    fixed = is_fixed.ravel().astype(float)
    rows = sparse.diags(1 - fixed) @ matrix + sparse.diags(fixed)
    return spsolve(rows.tocsc(), np.where(is_fixed, values, source).ravel()).reshape(is_fixed.shape)


def raithby_outlet() -> float:
    """The nodal value at (4/7, 6/7) of bilinear SUPG, whose matrices are products of those in 1D."""
    n, nu = 7, 0.00025
    h = 1 / n
    mass, stiffness, slope = h / 6 * three_point(n, 1, 4, 1), three_point(n, -1, 2, -1) / h, three_point(n, -0.5, 0, 0.5)
    delta = (1 - 2 * nu / h) / 2
    matrix = sparse.kron((nu + delta * h) * stiffness + slope, mass) + nu * sparse.kron(mass, stiffness)
    y, x = np.mgrid[:n + 1, :n + 1] / n
    return float(solve_with(matrix, x * (1 - x) * y * (1 - y) == 0, (x >= 0.5) * (y < 1))[6, 4])


def transport(eps: float, bx: Any, by: Any, h: float, is_upwind: bool) -> Any:
    """-eps laplace(u) + b . grad(u) on five points, with a mirror at the lowest row."""
    ny, nx = (size - 1 for size in bx.shape)
    matrix = 0
    for b, along_x in ((bx, True), (by, False)):
        n = nx if along_x else ny
        second, first = three_point(n, -1, 2, -1).tolil(), three_point(n, -0.5, 0, 0.5).tolil()
        second[0, 1], first[0, 1] = -2, 0
        second, first = (sparse.kron(sparse.eye(ny + 1), d) if along_x else sparse.kron(d, sparse.eye(nx + 1)) for d in (second, first))
        matrix += sparse.diags(eps / h**2 + is_upwind * abs(b).ravel() / (2 * h)) @ second + sparse.diags(b.ravel() / h) @ first
    return matrix


def smith_hutton_outlet() -> float:
    """At (0.5, 0), by central differences on two grids and Richardson's extrapolation."""
    values = []
    for n in (100, 200):
        y, x = np.mgrid[:n + 1, -n:n + 1] / n
        is_inlet = (y == 0) & (x <= 0)
        u = solve_with(transport(0.01, 2 * y * (1 - x**2), -2 * x * (1 - y**2), 1 / n, False), is_inlet | (y == 1) | (abs(x) == 1),
                       1 + np.tanh(np.where(is_inlet, 10 * (2 * x + 1), -10)))
        values.append(u[0, 3 * n // 2])
    return float((4 * values[1] - values[0]) / 3)


def vortex_peak() -> float:
    """Of the same upwind scheme, by elimination. That of the equation is far higher, as upwinding adds diffusion."""
    n = 256
    y, x = np.mgrid[:n + 1, :n + 1] / n
    matrix = transport(1e-4, 4 * x * (x - 1) * (1 - 2 * y), -4 * y * (y - 1) * (1 - 2 * x), 1 / n, True)
    return float(solve_with(matrix, x * (1 - x) * y * (1 - y) == 0, 0, source=1).max())


def turing_peak() -> float:
    """On the same five points, with an explicit Runge-Kutta method."""
    n = 40
    y, x = np.mgrid[:n + 1, :n + 1] / n

    def laplace(u: Any) -> Any:
        v = np.pad(u, 1, "reflect")
        return n**2 * (v[2:, 1:-1] + v[:-2, 1:-1] + v[1:-1, 2:] + v[1:-1, :-2] - 4 * u)

    def rates(t: float, state: Any) -> Any:
        a, b = state.reshape(2, n + 1, n + 1)
        return np.ravel([laplace(a) + 400 * (0.1 - a + a * a * b), 20 * laplace(b) + 400 * (0.9 - a * a * b)])

    start = np.ravel([1 + 0.1 * np.exp(-100 * ((x - 0.3)**2 + (y - 0.4)**2)), 0.9 + 0 * x])
    return float(integrate.solve_ivp(rates, (0, 0.1), start, "RK23", t_eval=[0.1], rtol=1e-6, atol=1e-6).y[:(n + 1)**2].max())


def nafems_t3() -> float:
    """The straight line between the two faces, and a sine series for the rest."""
    length, x, t, omega, m = 0.1, 0.08, 32, np.pi / 40, np.arange(1, 2000)
    decay = 35 / (7200 * 440.5) * (m * np.pi / length)**2
    lag = omega * (decay * (np.cos(omega * t) - np.exp(-decay * t)) + omega * np.sin(omega * t)) / (decay**2 + omega**2)
    return float(100 * (x / length * np.sin(omega * t) + np.sum(2 * (-1.0)**m / (m * np.pi) * lag * np.sin(m * np.pi * x / length))))


def nafems_t4() -> float:
    """A series in cos(k x), with k tan(0.6 k) = h / conductivity."""
    width, biot, total = 0.6, 750 / 52, 0.0
    for m in range(40):
        k = optimize.brentq(lambda k: k * np.sin(k * width) - biot * np.cos(k * width), m * np.pi / width, (m + 0.5) * np.pi / width)
        share = 4 * np.sin(k * width) / (2 * k * width + np.sin(2 * k * width))
        total += share * np.cos(k * width) * (k * np.cosh(0.8 * k) + biot * np.sinh(0.8 * k)) / (k * np.cosh(k) + biot * np.sinh(k))
    return float(100 * total)


def fibre_mode() -> float:
    """J0 inside the core meets K0 outside it with the same slope."""
    radius = np.sqrt(0.05)

    def gap(inner: float) -> float:
        outer = np.sqrt(30**2 - 20**2 - inner**2)
        return float(inner * special.j1(inner * radius) / special.j0(inner * radius) - outer * special.k1(outer * radius) / special.k0(outer * radius))

    return float(optimize.brentq(gap, 1, 2.4 / radius)**2 - 30**2)


def backscatter() -> float:
    m = np.arange(-40, 41)
    return float(-np.sum((-1j)**m * special.jv(m, 5) * special.hankel1(m, 10) / special.hankel1(m, 5)).real)


def skin_resistance() -> float:
    ka = 5 * np.sqrt(-2j)
    return float((ka * special.jv(0, ka) / (2 * special.jv(1, ka))).real)


def laser_mode() -> float:
    """A round trip has a length 1 of the lens and 1 of free space. Half the trace of its ray matrix is the cosine of the Gouy phase."""
    k0 = 100 * np.pi
    gamma = (50 + 5j) / k0
    return float((k0 / 2 * np.arccos(np.cos(gamma) - gamma / 2 * np.sin(gamma))).real)


def beam_sag() -> float:
    """q L^4 / (8 E I), for a square section."""
    return 9.81 * 7850 * 0.25**2 / (8 * 200e9 * 0.25**4 / 12)
