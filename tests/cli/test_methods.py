"""The classic methods, each against a plain dense version of it, and against Fourier analysis."""
import itertools

import numpy as np
import scipy.io
import scipy.linalg
import scipy.special
from harness import Case, column, needs, thinned

VARYING = "--equation '-div((1 + x + 2*y)*grad(u)) + 3*u_x + u = 1 + x' --n 8x6"
SYMMETRIC = "--equation '-div((1 + x + 2*y)*grad(u)) + u = 1 + x' --n 8x6"
SYSTEM = "--unknowns a,b --equation '-laplace(a) + 30*b = 1; -a + -2*b_xx - b_yy - 40*a = x' --n 8x6"
RANDOM = "--homogeneous --initial random --iterations 40 --quiet"


def lattice(nx, ny, fields=1):
    return np.array([(i, j) for j in range(1, ny) for i in range(1, nx) for _ in range(fields)])


def blocks_by(keys):
    return [[i for i, k in enumerate(keys) if k == key] for key in sorted(set(keys))]


def block_sweep(a, blocks, omega=1.0):
    """The M^-1 of a sweep from zero."""
    m = np.zeros_like(a)
    for b in blocks:
        m[b] += omega * np.linalg.solve(a[np.ix_(b, b)], (np.eye(len(a)) - a @ m)[b])
    return m


def chebyshev(a, d, low, high, degree):
    """The M^-1 for which I - M^-1 A is Chebyshev's polynomial."""
    x = ((high + low) * np.eye(len(a)) - 2 * np.linalg.solve(d, a)) / (high - low)
    t = [np.eye(len(a)), x]
    for _ in range(degree - 1):
        t.append(2 * x @ t[-1] - t[-2])
    return (np.eye(len(a)) - t[-1] / np.cosh(degree * np.arccosh((high + low) / (high - low)))) @ np.linalg.inv(a)


def modified_factors(a):
    f = a.copy()
    for i, k in ((i, k) for i in range(len(a)) for k in range(i) if a[i, k]):
        f[i, k] /= f[k, k]
        for j in range(k + 1, len(a)):
            f[i, j if a[i, j] else i] -= f[i, k] * f[k, j]
    return np.linalg.inv((np.tril(f, -1) + np.eye(len(a))) @ np.triu(f))


class Dense(Case):
    def system(self, problem):
        self.call(f"{problem} --export-matrix a.mtx --export-rhs b.mtx --quiet --estimate off")
        return scipy.io.mmread("a.mtx").toarray(), np.ravel(scipy.io.mmread("b.mtx"))

    def follows(self, arguments, a, b, inverse, steps=4):
        """The history is that of u += M^-1 (b - A u)."""
        r, want = b, [np.linalg.norm(b)]
        for _ in range(steps):
            r = r - a @ inverse @ r
            want.append(np.linalg.norm(r))
        got = np.array(column(self.json(f"{arguments} --iterations {steps}")["history"], "residual"))
        with self.subTest(arguments):
            self.near(got / got[0], np.array(want) / want[0], 1e-7, 1e-12)

    def sweeps(self, a, at):
        points = blocks_by([(j, i) for i, j in at])
        x, y = blocks_by(list(at[:, 1])), blocks_by(list(at[:, 0]))
        zebra = lambda lines: lines[1::2] + lines[::2]
        colours = blocks_by([([0, 3, 2, 1].index(i % 2 + 2 * (j % 2)), j, i) for i, j in at])
        d = sum(np.outer(m, m) * a for m in (np.isin(range(len(a)), p) for p in points))
        return {
            "sgs": block_sweep(a, points + points[::-1]),
            "rbgs --omega 1.2": block_sweep(a, colours, 1.2),
            "l1-jacobi": np.linalg.inv(d + np.diag(abs(a - d).sum(1))),
            "xline": block_sweep(a, zebra(x)),
            "xline --ordering lex --omega 1.3": block_sweep(a, x, 1.3),
            "yline --ordering reverse": block_sweep(a, y[::-1]),
            "altline": block_sweep(a, zebra(x) + zebra(y)),
            "altline --ordering symmetric": block_sweep(a, x + y + x[::-1] + y[::-1]),
        }, d

    def test_each_smoother_as_a_solver_on_a_grid_and_in_a_system(self):
        for problem, fields in (VARYING, 1), (SYSTEM, 2):
            a, b = self.system(problem)
            inverses, d = self.sweeps(a, lattice(8, 6, fields))
            for name, inverse in inverses.items():
                self.follows(f"{problem} --solver {name}", a, b, inverse)
            self.follows(f"{problem} --solver richardson --precond chebyshev --degree 3 --interval 0.4,2.1",
                         a, b, chebyshev(a, d, 0.4, 2.1, 3))

    def test_lines_round_a_periodic_axis(self):
        problem = "--equation '-laplace(u) + u_x + (2 + sin(2*pi*x))*u = y' --left periodic --right periodic --n 7x6"
        a, b = self.system(problem)
        rows, columns = blocks_by(list(np.arange(35) // 7)), blocks_by(list(np.arange(35) % 7))
        self.follows(f"{problem} --solver altline --ordering lex", a, b, block_sweep(a, rows + columns))

    def test_chebyshevs_iteration(self):
        a, b = self.system(SYMMETRIC)
        got = column(self.json(f"{SYMMETRIC} --solver chebyshev --interval 0.1,1.95 --iterations 6")["history"], "residual")
        want = [np.linalg.norm(b - a @ chebyshev(a, np.diag(np.diag(a)), 0.1, 1.95, k) @ b) for k in range(1, 7)]
        self.near(np.array(got[1:]) / got[0], np.array(want) / np.linalg.norm(b), 1e-7)

    def test_adi_with_wachspress_shifts(self):
        n = 12
        problem = f"--equation '-laplace(u) = 1 + x*y' --n {n}"
        a, b = self.system(problem)
        one, second = np.eye(n - 1), scipy.linalg.toeplitz([2, -1] + [0] * (n - 3)) * a[0, 0] / 4
        h, v, eye = np.kron(one, second), np.kron(second, one), np.eye(len(a))
        low, high = np.linalg.eigvalsh(second)[[0, -1]]
        m = 1 - (low / high) ** 2
        for count in 1, 3:
            error = eye
            for s in high * scipy.special.ellipj((np.arange(count) + 0.5) / count * scipy.special.ellipk(m), m)[2]:
                error = np.linalg.solve(v + s * eye, (h - s * eye) @ np.linalg.solve(h + s * eye, v - s * eye)) @ error
            self.follows(f"{problem} --solver adi --shifts {count}", a, b, (eye - error) @ np.linalg.inv(a), 3)

    def test_modified_factors_keep_the_row_sums(self):
        a, b = self.system(VARYING)
        self.follows(f"{VARYING} --solver richardson --precond milu", a, b, modified_factors(a))
        for fill in "", "--drop-tol 0.05":
            self.assertEqual(self.json(f"--matrix a.mtx --solver gmres --precond milu {fill}")["iterations"], 1)

    def test_restricted_schwarz_with_a_coarse_space(self):
        problem = "--equation '-div((1 + x)*grad(u)) + u_y = 1' --n 9x7"
        a, b = self.system(problem)
        at, one = lattice(9, 7), np.zeros_like(a)
        for low in itertools.product((1, 5), (1, 4)):
            inside = lambda margin: np.all((at >= np.array(low) - margin) & (at < np.array(low) + (4, 3) + margin), 1)
            wide = np.ix_(inside(1), inside(1))
            part = np.zeros_like(a)
            part[wide] = np.linalg.inv(a[wide])
            one += inside(0)[:, None] * part
        hat = np.prod(1 - abs(2 * at / (9, 7) - 1), 1)
        options = f"{problem} --solver richardson --omega 0.5 --precond schwarz --blocks 2x2"
        self.follows(options, a, b, one / 2)
        self.follows(f"{options} --levels 2", a, b, (one + np.outer(hat, hat) / (hat @ a @ hat)) / 2)

    def test_the_k_cycle_on_plain_aggregates(self):
        self.call("--equation '-laplace(u) = 1 + x' --n 17 --solver amg --amg pairwise --coarsest 5 --cycle K "
                  "--export-levels l --export-rhs b.mtx")
        a = [scipy.io.mmread(f"l-A{k}.mtx").toarray() for k in range(4)]
        p = [scipy.io.mmread(f"l-P{k}.mtx").toarray() for k in (1, 2, 3)]
        self.assertEqual([set(q.sum(0)) for q in p], [{4}] * 3)

        def cycle(k, f):
            u = np.linalg.solve(np.tril(a[k]), f)
            r = p[k].T @ (f - a[k] @ u)
            if k == 2:
                u = u + p[k] @ np.linalg.solve(a[3], r)
            else:
                c = cycle(k + 1, r)
                space = np.c_[c, cycle(k + 1, r - (c @ r) / (c @ a[k + 1] @ c) * a[k + 1] @ c)]
                u = u + p[k] @ space @ np.linalg.solve(space.T @ a[k + 1] @ space, space.T @ r)
            return u + np.linalg.solve(np.triu(a[k]), f - a[k] @ u)

        b = np.ravel(scipy.io.mmread("b.mtx"))
        got = self.json("--equation '-laplace(u) = 1 + x' --n 17 --solver amg --amg pairwise --coarsest 5 --cycle K --iterations 1")
        self.near(got["relative_residual"], np.linalg.norm(b - a[0] @ cycle(0, b)) / np.linalg.norm(b), 1e-6)

    def test_the_full_approximation_scheme(self):
        def defect(u, f):
            return np.r_[0, (f - np.exp(u) * -2)[1:-1] + np.diff(u, 2) * (len(u) - 1) ** 2, 0]

        def sweep(u, f):
            for i in range(1, len(u) - 1):
                u[i] += defect(u, f)[i] / (2 * (len(u) - 1) ** 2 - 2 * np.exp(u[i]))

        def cycle(u, f):
            if len(u) == 5:
                for _ in range(200):
                    sweep(u, f)
                return
            sweep(u, f)
            base = u[::2].copy()
            coarse = base.copy()
            cycle(coarse, np.convolve(defect(u, f), [0.25, 0.5, 0.25], "same")[::2] - defect(base, 0 * base))
            u += np.interp(np.arange(len(u)), np.arange(0, len(u), 2), coarse - base)
            sweep(u, f)

        u, want = np.zeros(17), []
        for _ in range(4):
            want.append(np.linalg.norm(defect(u, 0 * u)) / 4)
            cycle(u, 0 * u)
        got = self.json("--equation '-u_xx = 2*exp(u)' --n 16 --solver fas --smoother gs --sweeps 1 --levels 3 --iterations 3")
        self.near(column(got["history"], "residual"), want, 1e-5)


@needs("LAPACKE")
class Predicted(Case):
    def test_two_grids_converge_as_predicted(self):
        for options in thinned([
                "--smoother sgs", "--smoother ssor", "--smoother l1-jacobi", "--smoother chebyshev",
                "--smoother chebyshev --degree 3 --interval 0.4,2", "--smoother ilu --pre 1 --post 0",
                "--smoother xline --ordering lex", "--smoother altline --ordering lex --pre 1 --post 0",
                "--smoother gs --interpolation cubic", "--smoother xline --coarsening y --coarse galerkin --interpolation linear",
                "--smoother gs --coarsening x", "--smoother jacobi --coarsening y --coarse galerkin"]):
            with self.subTest(options):
                options = f"poisson2d --solver mg --sweeps 1 {options}"
                measured = self.json(f"{options} --cycle two-grid {RANDOM} --n 160 --iterations 25")["asymptotic_rate"]
                self.near(measured, self.json(f"lfa {options}")["two_grid_factor"], 0.12)

    def test_three_grids_converge_as_predicted(self):
        for options in "--smoother rbgs", "--smoother jacobi --cycle W", "--smoother xline --coarsening y":
            options = f"poisson2d --solver mg --sweeps 1 --levels 3 {options}"
            self.near(self.json(f"{options} {RANDOM}")["asymptotic_rate"], self.json(f"lfa {options}")["three_grid_factor"], 0.12)

    def test_a_wide_stencil(self):
        """(1, -16, 30, -16, 1) has the symbol 28 at pi/2 and 64 at pi, and on twice the spacing that of 2 theta, over 4."""
        s = lambda t: 30 - 32 * np.cos(t) + 2 * np.cos(2 * t)
        got = self.json("lfa poisson1d --discretization fd4 --smoother jacobi --omega 0.6 --pre 1 --post 0")
        self.near(got["smoothing_factor"], 1 - 0.6 * 28 / 30, 1e-6)
        radii = []
        for t in np.linspace(1e-3, np.pi / 2, 400):
            both = np.array([t, t - np.pi])
            p = (1 + np.cos(both)) / 2
            radii.append(max(abs(np.linalg.eigvals((np.eye(2) - np.outer(p, p * s(both)) * 4 / s(2 * t)) * (1 - 0.6 * s(both) / 30)))))
        self.near(got["two_grid_factor"], max(radii), 1e-3)

    def test_a_row_for_each_value(self):
        rows = np.loadtxt(self.call("analyze poisson1d --n 16 --solver jacobi --vary omega=0.5,1 --columns omega,spectral_radius").stdout.splitlines())
        self.near(rows[:, 1], 1 - rows[:, 0] * (1 - np.cos(np.pi / 16)), 1e-6)
        runs = self.json("lfa anisotropic --smoother gs --pre 1 --post 0 --vary coarsening=full,semi")["runs"]
        self.assertEqual(column(runs, "vary"), [{"coarsening": "full"}, {"coarsening": "semi"}])
        self.near(runs[1]["smoothing_factor"], 5 ** -0.5, 0.01)

    def test_the_best_omega_of_lines_and_the_rate_of_chebyshev(self):
        mu = np.cos(np.pi / 16) / (2 - np.cos(np.pi / 16))
        self.near(self.json("analyze poisson2d --n 16 --solver yline")["omega_opt"], 2 / (1 + np.sqrt(1 - mu ** 2)), 1e-6)
        self.near(self.json("analyze poisson2d --n 16 --solver chebyshev")["spectral_radius"], np.tan(np.pi / 4 - np.pi / 32), 1e-4)


class Reach(Case):
    def test_full_multigrid_takes_boundary_values_at_any_order(self):
        problem = "--equation '-laplace(u) = 0' --manufacture '300 + exp(x)*sin(3*y)' --quiet"
        for options in ("--n 64 --fmg-interpolation linear", "--n 32 --discretization p2",
                        "--n 64 --on 'x < 1e-9: u = 300 + sin(3*y)' --discretization p1"):
            with self.subTest(options):
                exact = self.json(f"{problem} {options} --solver direct")["error_l2"]
                self.assertLess(self.json(f"{problem} {options} --solver mg --cycle FMG --iterations 1")["error_l2"], 2 * exact)

    def test_fas_on_other_problems(self):
        for problem in ("--equation '-div((1 + u^2)*grad(u)) = 5' --left 'u = 1' --top 'u_n = 0' --n 32 --cycle FMG",
                        "--equation '-laplace(u) + u^3 = 10*z' --n 17 --cycle W",
                        "--unknowns a,b --equation '-laplace(a) = 9 - a*b; -laplace(b) = a^2' --n 32",
                        "--equation '-laplace(u) = exp(u)' --discretization p2 --n 16 --smoother sgs"):
            with self.subTest(problem):
                probe = "--probe 0.4,0.4" + ",0.4" * ("*z" in problem)
                got = self.json(f"{problem} {probe} --solver fas")
                self.assertLess(got["iterations"], 14)
                self.near(got["probes"], self.json(f"{problem} {probe} --solver direct")["probes"], 1e-6)

    def test_fas_does_not_stop_at_a_residual_that_was_large_at_first(self):
        for problem in ["--equation '-laplace(u)+(u-101325)^3=10' --boundary u=101325", "--equation '-laplace(u)+exp(u)=0' --initial 25",
                        "--equation '-laplace(u)+u^3=1' --initial 1000", "--equation '-laplace(u)+u^3=1' --left 'u_n+1e12*(u-1)=0'"]:
            fas, newton = (self.json(f"{problem} --n 16 --probe .5,.5 --quiet {solver}") for solver in ["--solver fas", "--estimate off"])
            self.near(fas["probes"], newton["probes"], 0, 1e-4 * (newton["u_max"] - newton["u_min"]))
        self.refused("bratu2d --solver fas --follow lambda=1,7", "Newton")

    def test_pairs_are_found_in_a_wind_of_either_sign(self):
        for wind in "+-":
            done = self.json(f"--equation '-0.001*laplace(u) {wind} u_x {wind} u_y = 1' --solver gmres --precond amg --amg pairwise --cycle K")
            self.assertEqual(done["warnings"], [])
            self.assertLess(done["iterations"], 30)

    @needs("LAPACKE")
    def test_overlap_wraps_and_an_indefinite_preconditioner_has_no_condition_number(self):
        line = 2 * np.eye(12) - np.roll(np.eye(12), 1, 0) - np.roll(np.eye(12), -1, 0)
        a = 144 * (np.kron(line, np.eye(12)) + np.kron(np.eye(12), line)) + np.eye(144)
        inverse = np.zeros_like(a)
        for i, j in itertools.product(range(0, 12, 4), repeat=2):
            block = [x % 12 + 12 * (y % 12) for x in range(i - 2, i + 6) for y in range(j - 2, j + 6)]
            inverse[np.ix_(block, block)] += np.linalg.inv(a[np.ix_(block, block)])
        values = np.linalg.eigvals(inverse @ a).real
        schwarz = self.json("analyze --equation '-laplace(u)+u=1' --n 12 --boundary periodic --solver cg --precond schwarz --blocks 3x3 --overlap 2")
        self.near(schwarz["preconditioned_condition"], values.max() / values.min(), 1e-3)
        self.assertIsNone(self.json("analyze poisson2d --n 16 --solver cg --precond chebyshev --interval .1,1")["preconditioned_condition"])

    def test_multigrid_on_quadratic_elements_in_a_wind(self):
        for solver in "mg", "gmres --precond mg":
            got = self.json(f"--equation '3*u_x + u_y - 0.01*laplace(u) = 1' --discretization p2 --n 32 --solver {solver} --probe 0.5,0.5")
            self.near(got["probes"], [1 / 6], 1e-4)
            self.assertLess(got["iterations"], 30)

    def test_a_coarse_space_on_a_bare_matrix(self):
        self.call("poisson2d --n 96 --export-matrix a.mtx --quiet")
        one, two = (self.json(f"--matrix a.mtx --solver cg --precond schwarz --blocks 150 --levels {k}")["iterations"] for k in (1, 2))
        self.assertLess(two, 0.8 * one)

    def test_the_coarsest_size_and_the_strength(self):
        sizes = lambda options: column(self.json(f"anisotropic --n 32 {options} --verbose")["levels"], "unknowns")
        self.assertEqual(sizes("--solver mg --smoother gs --coarsest 49"), [961, 225, 49])
        self.assertEqual([sizes(f"--solver amg --strength {s}")[1] for s in (0, 0.5)], [481, 31 * 15])  # a chessboard; lines
        self.assertGreater(sizes("--solver amg --coarsest 300")[-2], 300)

    def test_what_does_not_apply_is_refused(self):
        for arguments, word in (
                ("poisson3d --solver adi", "2D"), ("poisson2d --solver mg --coarsening z", "lacks"),
                ("poisson2d --solver cg --precond mg --interpolation cubic", "symmetric"),
                ("poisson2d --solver minres --precond mg --cycle K", "fixed"), ("bratu2d --solver fas --cycle K", "K-cycle"),
                ("poisson2d --precond schwarz --blocks 2x2x2", "axes"), ("poisson2d --precond schwarz --levels 3", "levels"),
                ("poisson2d --solver chebyshev --interval 2,1", "A < B"), ("convdiff2d --solver gmres --precond mic", "milu"),
                (f"{SYSTEM} --solver mg --coarsening x", "grid"), ("cavity --n 8 --solver fas", "constraint"),
                ("--equation '-laplace(u) - 100*u = 1' --n 16 --solver chebyshev", "one sign")):
            with self.subTest(arguments):
                self.refused(arguments, word)
