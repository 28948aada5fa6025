"""The short cuts that large grids take must change no answer."""
import os
import unittest

import numpy as np
import scipy.io
import scipy.sparse

from harness import INSTRUMENTED, Case, thinned

DISC = "if((x - 0.4)^2 + (y - 0.5)^2 < 0.06, 300, 1)"


def diffusion_matrix(k, reaction, cells):
    """-div(k grad u) + reaction u on the unit box, with u = 0 on its sides and x running fastest."""
    points = np.meshgrid(*(np.arange(1, n) / n for n in cells[::-1]), indexing="ij")[::-1]
    number = np.arange(points[0].size).reshape(points[0].shape)
    matrix = scipy.sparse.diags(reaction(*points).ravel())
    for axis, n in enumerate(cells):
        for step in (-1, 1):
            face = k(*(p + (a == axis) * step / (2 * n) for a, p in enumerate(points))) * n * n
            inside = abs(points[axis] + step / n - 0.5) < 0.5 - 0.5 / n
            other = np.roll(number, -step, len(cells) - 1 - axis)
            matrix += scipy.sparse.diags(face.ravel())
            matrix -= scipy.sparse.coo_matrix((face[inside], (number[inside], other[inside])), matrix.shape)
    return matrix


class Assembly(Case):
    def test_shared_edges_give_the_textbook_matrix(self):
        for cells, k in [((37, 23), "exp(x - 2*y*x)"), ((11, 9, 14), "exp(x - 2*y*x + z*z)")]:
            self.call(f"--equation '-div({k}*grad(u)) + x*y*u = 1' --n {'x'.join(map(str, cells))} --export-matrix a.mtx")
            want = diffusion_matrix(lambda x, y, z=0: np.exp(x - 2 * y * x + z * z), lambda x, y, z=0: x * y, cells)
            self.near(scipy.io.mmread("a.mtx").toarray(), want.toarray(), 1e-13)

    def test_a_fault_in_an_inner_row_is_still_found(self):
        for k, words in [("(x - 0.5)^2 + (y - 0.5)^2 - 0.01", "not elliptic"), ("sqrt(abs(x - 0.5) + abs(y - 0.5) - 0.1)", "finite")]:
            self.refused(f"--equation '-div(({k})*grad(u)) = 1' --n 40", words)

    def test_fluxes_through_all_six_sides(self):
        got = self.json("--equation '-div((1 + x + y*z)*grad(u)) = y - 1 - 2*z' --exact 'x + 2*y - z' --n 21x40x30 --quiet")
        fluxes = [got[f"flux_{side}"] for side in ("left", "right", "bottom", "top", "front", "back")]
        self.near(np.abs(fluxes), [1.25, 2.25, 3, 4, 1.5, 2], 3e-3)


class Auto(Case):
    def test_the_residual_is_that_of_the_saved_solution(self):
        for k in ("1", "exp(x*y)", DISC):
            got = self.json(f"--equation '-div({k}*grad(u)) = 1' --n 301x250 --tol 1e-6 --estimate off --quiet"
                            " --export-matrix a.mtx --export-rhs b.mtx --output u.npy")
            a, b, u = scipy.io.mmread("a.mtx"), np.ravel(scipy.io.mmread("b.mtx")), np.load("u.npy")
            inner = u[1:-1, 1:-1] if u.shape[0] == 251 else u.T[1:-1, 1:-1]
            self.near(np.linalg.norm(b - a @ inner.ravel()) / np.linalg.norm(b), got["relative_residual"], 0.01, 1e-10)

    def test_few_cycles_suffice(self):
        for k, n, most in thinned([("1", "300", 3), ("1", "503", 3), ("exp(2*sin(6*x)*y)", "400", 3), (DISC, "400", 7),
                                   ("1 + 0*z", "64", 4), (f"{DISC}*(1 + 0*z)", "50", 7)]):
            got = self.json(f"--equation '-div(({k})*grad(u)) = 1' --n {n} --estimate off --quiet")
            self.assertLessEqual(got["iterations"], most, k)
            self.assertIn("FMG", got["method"])

    def test_any_scale_gives_the_same_digits(self):
        def middle(k, f):
            return self.json(f"--equation '-div({k}*{DISC}*grad(u)) = {f}' --n 250 --probe 0.5,0.5 --estimate off")["probes"][0]
        for k, f in thinned([(1e-140, 1), (1e140, 1e100), (1, 1e-250), (1e-30, 1e200)]):
            self.near(middle(k, f), middle(1, 1) * f / k, 1e-8)

    def test_single_precision_in_a_wind_changes_no_answer(self):
        for eps, scale, rounds in thinned([(1e-3, 1, True), (1e-9, 1e12, True), (1e-3, 1e-40, False)]):
            problem = (f"--equation '{scale}*(-{eps}*laplace(u) + x*(1-x)*(1-2*y)*u_x - y*(1-y)*(1-2*x)*u_y) = {scale}'"
                       " --scheme upwind --n 211x190 --probe 0.3,0.6 --estimate off --quiet")
            got = self.json(problem)
            self.assertEqual("single precision" in got["method"], rounds)
            self.assertLessEqual(got["iterations"], 14)
            self.near(got["probes"], self.json(f"{problem} --solver gmres --precond mg --tol 1e-10")["probes"], 1e-7)

    def test_threads_change_no_number_in_pieces_or_edges(self):
        for k, n in [(DISC, "700x150"), (f"{DISC}*(1 + (z > 0.3))", "130x30x70"), ("exp(x*y + z)", "40x30x90")]:
            one, *others = (self.json(f"--equation '-div({k}*grad(u)) = 1' --n {n} --estimate off --threads {t}") for t in (1, 2, 5))
            for other in others:
                self.assertEqual((one["history"], one["flux_left"]), (other["history"], other["flux_left"]))

    def test_long_rows_in_bands_give_the_numbers_of_short_ones(self):
        """The same problem lying along x, where its rows are cut, and along y, where they are not."""
        for k, weak, sides in [("1", 1, "u = 0"), ("(2 + sin({x}/9 + {y}))", 1, "u = 0"), ("1", 0.01, "u = 0"), ("1", 100, "u = 0"), ("1", 1, "u_n = 0")]:
            def run(x, y, n, domain, side, threads):
                c = k.format(x=x, y=y)
                return self.json(f"--equation '-d{x}({weak}*{c}*u_{x}) - d{y}({c}*u_{y}) = cos({x} + 3*{y})' --n {n} --domain {domain} "
                                 f"--{side} '{sides}' --estimate off --iterations 1 --threads {threads}")
            one, three = (run("x", "y", "6144x128", "[0,48]x[0,1]", "left", threads) for threads in (1, 3))
            turned = run("y", "x", "128x6144", "[0,1]x[0,48]", "bottom", 2)
            self.assertEqual(one["history"], three["history"])
            self.assertAlmostEqual(one["residual"] / turned["residual"], 1, delta=1e-3)
            self.assertAlmostEqual(one["u_max"] / turned["u_max"], 1, delta=1e-9)

    @unittest.skipIf(INSTRUMENTED or not hasattr(os, "sched_setaffinity"), "needs a plain build on Linux")
    def test_a_team_that_shrinks_on_a_crowded_core_changes_no_number(self):
        spinning = {name: value for name, value in os.environ.items() if name != "OMP_WAIT_POLICY"}
        core = min(os.sched_getaffinity(0))
        for problem in ("jump --n 600", "vortex --n 300", "poisson3d --n 70 --solver cg --precond amg"):
            crowded = self.json(f"{problem} --threads 4", env=spinning, preexec_fn=lambda: os.sched_setaffinity(0, {core}))
            self.assertEqual(crowded["history"], self.json(f"{problem} --threads 1")["history"])
