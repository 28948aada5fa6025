"""Any scalar elliptic problem, with no method named."""
import random
import re

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from harness import Case, needs

SIDES = [("left", "right"), ("bottom", "top"), ("front", "back")]


def draw_problem(rng):
    """A problem in the placeholders X, Y and Z, so that it can be posed with its axes moved."""
    dim = rng.choice([1, 2, 2, 2, 3])
    axes, kinds, terms, solution = "XYZ"[:dim], [], [], []
    lengths = [rng.choice([0.5, 1, 2]) for _ in axes]
    for axis, length in zip(axes, lengths):
        periodic = rng.random() < 0.25
        kinds.append(["periodic"] * 2 if periodic else rng.choices(["u = 0", "u_n = 0", "u_n + 2*u = 0"], k=2))
        solution.append(f"sin({2 if periodic else rng.uniform(0.6, 1.4)}*pi*{axis}/{length} + {rng.random()})")
    wave = " + ".join(f"sin(2*pi*{axis}/{length})" for axis, length in zip(axes, lengths))
    for axis in axes:
        terms.append(f"- D{axis}({rng.uniform(0.3, 3)}*exp(0.3*({wave}))*U{axis}) + {rng.choice([0, 0, 2])}*U{axis}")
    return {"lengths": lengths, "kinds": kinds, "n": [rng.randint(11, 16) + (0 if dim == 3 else 15) for _ in axes],
            "equation": " ".join(terms) + " + u = 0", "solution": "*".join(solution)}


def pose(problem, refine=1, turn=0, mirror=False):
    dim = len(problem["n"])
    place = [(a + turn) % dim for a in range(dim)]

    def spell(match):
        a = "XYZ".index(match[2])
        name, flip = "xyz"[place[a]], mirror and a == 0
        if match[1]:
            return ("(-1)*" if flip else "") + ("d" if match[1] == "D" else "u_") + name
        return f"({problem['lengths'][a]} - {name})" if flip else name

    order = sorted(range(dim), key=place.__getitem__)
    words = ["--domain " + "x".join(f"[0,{problem['lengths'][a]}]" for a in order),
             "--n " + "x".join(str(refine * problem["n"][a]) for a in order),
             "--equation '%s'" % re.sub("([DU]?)([XYZ])", spell, problem["equation"]),
             "--manufacture '%s'" % re.sub("()([XYZ])", spell, problem["solution"])]
    for a in range(dim):
        kinds = problem["kinds"][a][::-1 if mirror and a == 0 else 1]
        words += [f"--{side} '{kind}'" for side, kind in zip(SIDES[place[a]], kinds)]
    return " ".join(words) + " --quiet"


def five_point_centre(n=256, kx=lambda x, y: 1, ky=lambda x, y: 1, wind=lambda x, y: (0, 0), reaction=0):
    """u(1/2, 1/2) for -(kx u_x)_x - (ky u_y)_y + wind . grad u + reaction u = 1, by upwind differences and SciPy."""
    h, m = 1 / n, n - 1
    i, j = np.indices((m, m))
    x, y = (i + 1) * h, (j + 1) * h
    matrix = reaction * scipy.sparse.identity(m * m)
    for di, dj, k, b in [(s * (1 - a), s * a, (kx, ky)[a], s * wind(x, y)[a]) for a in (0, 1) for s in (-1, 1)]:
        weight = k(x + di * h / 2, y + dj * h / 2) / h**2 + np.maximum(-b, 0) / h + 0 * x
        inner = (0 <= i + di) & (i + di < m) & (0 <= j + dj) & (j + dj < m)
        row = (i * m + j)[inner]
        matrix += scipy.sparse.diags(weight.ravel())
        matrix -= scipy.sparse.coo_matrix((weight[inner], (row, row + di * m + dj)), matrix.shape)
    return scipy.sparse.linalg.spsolve(matrix.tocsc(), np.ones(m * m))[m * m // 2]


class General(Case):
    def test_random_problems(self):
        rng = random.Random(2026)
        for _ in range(24):
            problem = draw_problem(rng)
            with self.subTest(pose(problem)):
                coarse, fine = (self.json(pose(problem, refine)) for refine in (1, 2))
                self.near(np.log2(coarse["error_l2"] / fine["error_l2"]), 2, 0.12)
                self.assertLessEqual(max(coarse["iterations"], fine["iterations"]), 12)
                for moved in (pose(problem, turn=1), pose(problem, mirror=True)):
                    self.near(self.json(moved)["error_max"], coarse["error_max"], 1e-3)

    def test_awkward_sizes(self):
        for n in ["2", "3", "97", "129", "257x3", "2x300", "33x17x5", "2x2x2"]:
            for sides in ["u=0", "u_n=0", "periodic"]:
                run = self.json(f"--equation '-laplace(u) + u = 1 + x*y' --boundary {sides} --n {n} --quiet")
                self.assertLessEqual(run["iterations"], 12, (n, sides))

    def test_values_from_independent_solutions(self):
        hill = lambda x, y: np.exp(2 * np.sin(2 * np.pi * x) * np.cos(2 * np.pi * y))
        vortex = lambda x, y: (4 * x * (x - 1) * (1 - 2 * y), -4 * y * (y - 1) * (1 - 2 * x))
        small = lambda x, y: 1e-4
        for problem, terms, most in [
                ("--equation '-div(exp(2*sin(2*pi*x)*cos(2*pi*y))*grad(u)) = 1' --n 256", dict(kx=hill, ky=hill), 10),
                ("--problem vortex", dict(kx=small, ky=small, wind=vortex), 25),
                ("--equation '-dx(10^(3*cos(pi*x)*cos(pi*y))*u_x) - u_yy = 1' --n 256",
                 dict(kx=lambda x, y: 10 ** (3 * np.cos(np.pi * x) * np.cos(np.pi * y))), 12),
                ("--equation '-1e-4*laplace(u) + 0.8*u_x + 0.6*u_y = 1' --scheme upwind --n 256",
                 dict(kx=small, ky=small, wind=lambda x, y: (0.8, 0.6)), 12),
                ("--equation '-laplace(u) - 100*u = 1' --n 128", dict(n=128, reaction=-100), 15)]:
            run = self.json(f"{problem} --probe 0.5,0.5 --quiet")
            self.near(run["probes"], [five_point_centre(**terms)], 1e-6)
            self.assertLessEqual(run["iterations"], most)

    def test_a_jump_between_the_nodes(self):
        # With 320 cells, the jump lies on grid lines, and an edge along it has half of each material.
        # The example samples its coefficient on 256 cells, which moves the jump by a fifth of one.
        inside = lambda s: np.clip(0.5 + 320 * (0.2 - abs(s - 0.5)), 0, 1)
        conductivity = lambda x, y: 1 + 999 * inside(x) * inside(y)
        run = self.json("--problem jump --probe 0.5,0.5 --quiet")
        self.near(run["probes"], [five_point_centre(320, conductivity, conductivity)], 2e-3)
        self.assertLessEqual(run["iterations"], 12)

    def test_published_benchmarks(self):
        self.near(self.json("--problem nafems-t4")["probes"], [18.254], 1e-3)
        outlet = self.json("--problem smith-hutton --scheme central --probe 0.3,0 --probe 0.5,0 --probe 0.7,0")
        self.near(outlet["probes"], [1.627, 0.869, 0.209], 5e-3)

    def test_a_high_contrast_is_not_taken_for_a_wave(self):
        run = self.json("--equation '-div(if((x-0.45)^2 + (y-0.52)^2 + (z-0.5)^2 < 0.07, 1e6, 1)*grad(u)) = 1' --n 40 --verbose")
        self.assertLessEqual(run["levels"][-1]["unknowns"], 64)
        self.assertLessEqual(run["iterations"], 12)

    def test_a_strong_vortex_needs_no_second_method(self):
        done = self.call("--problem vortex --set eps=1e-6 --n 300 --max-iterations 25")
        self.assertNotIn("moving to", done.stdout)

    def test_second_order(self):
        for problem in [
                "--equation '-u_xx - 1.2*u_xy - u_yy = 0' --boundary 'u_n + u = 0'",
                "--equation '-dx((2+y)*u_x + x*u_y) - dy(x*u_x + 3*u_y) = 0' --top 'x*u_x + 3*u_y = 0'",
                "--equation '-laplace(u) + dx(y*u) + 4*u_y = 0' --map-x '(s+s^2)/2' --map-y 'sin(s)/sin(1)' --right u_n=0"]:
            self.near(self.order(f"{problem} --manufacture 'exp(x)*sin(2*y+1)'", 24), 2, 0.08)

    @needs("LAPACKE")
    def test_self_adjoint_problems_stay_symmetric(self):
        for more in ["--map-x s^2 --boundary 'u_n + u = 1'", "--bottom 'if(x < 0.4, u, u_n) = 0' --left periodic --right periodic",
                     "--equation '-dx((2+y)*u_x + x*u_y) - dy(x*u_x + 3*u_y) = 0'", "--region 'x^2 + y^2 < 0.8'"]:
            run = self.json(f"analyze --equation '-div((1+x*y)*grad(u)) = 1' --n 9 {more}")
            self.assertTrue(run["symmetric"] and run["positive_definite"], more)

    def test_fluxes_balance_the_source(self):
        for problem, source in [("--problem nafems-t4 --n 30x50", 0), ("--problem jump --n 40", 1), ("--problem convdiff1d --n 9", 1 - 2),
                                ("--equation '-div((1+x)*grad(u)) = 2*z' --n 9 --map-y s^2 --left 'u_n + u = 3' --top 'if(x<0.5, u-1, u_n) = 0'", 1)]:
            run = self.json(f"{problem} --tol 1e-13")
            fluxes = [value for key, value in run.items() if key.startswith("flux_")]
            self.near(sum(fluxes), source, 0, 1e-9 * max(map(abs, fluxes)))
        rod = self.json("--equation 'u_xx = -2' --right 'u_n = 3' --n 8")
        self.near([rod["flux_left"], rod["flux_right"], rod["u_min"], rod["u_max"]], [5, -3, 0, 4], 1e-12)

    def test_singular_problems(self):
        run = self.json("--equation '-laplace(u) = 2*pi^2*cos(pi*x)*cos(pi*y)' --boundary u_n=0 --exact 'cos(pi*x)*cos(pi*y) + 7' --n 32")
        self.near([run["error_max"], run["u_mean"]], [8.036e-4, 0], 1e-3, 1e-13)
        drift = "--equation '-laplace(u) + (1 + sin(2*pi*x))*u_x = 0' --boundary periodic --manufacture 'sin(2*pi*x)*cos(2*pi*y)'"
        self.near(self.order(drift, 20), 2, 0.05)
        self.call("--equation '-u_xx = if(x < 0.3, 7, -3)' --boundary u_n=0 --n 64")
        self.refused("--equation '-laplace(u) = cos(pi*x) + 0.01' --boundary u_n=0", "imbalance is 0.01")

    def test_resonance_is_a_failure(self):
        self.assertEqual(self.json("--equation '-laplace(u) = 1 + 8*16^2*sin(pi/32)^2*u' --n 16", exit=1)["status"], "stagnated")

    def test_auto_moves_on_and_says_so(self):
        out = self.call("--equation '-1e-6*laplace(u) + u_x + u_y = 1' --scheme central --n 31").stdout
        self.assertRegex(out, r"(?s)chosen as: not symmetric.*auto: .*moving to direct")
