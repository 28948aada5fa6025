"""Complex equations, against closed forms, SciPy's special functions and NumPy's eigenvalues."""
from pathlib import Path

import meshio
import numpy as np
import scipy.io
import scipy.sparse
from scipy.special import hankel1, jv

from harness import INSTRUMENTED, Case, needs

SKIN = "--equation '-laplace(u) + 200i*u = 0' --exact 'exp(-10*(1 + i)*x)'"
RESONATOR = """unknowns: a, b
let: k0 = 100*pi
let: g = 50 + 5i
let: length = 1
let: V = (z < length)*g^2*(x^2 + y^2)
domain: [-0.6,0.6]x[-0.6,0.6]x[0,1]
equation: -laplace(a) + 2i*k0*a_z + V*a = 0
equation: -laplace(b) - 2i*k0*b_z + V*b = 0
front: a + b = 0; a_z - b_z = 0
back: a + b = 0; a_z - b_z = 0
boundary: a_n = 0; b_n = 0
"""


def joined(got, key):
    return np.array(got[key]) + 1j * np.array(got[key + "_imag"])


def measure(got, name):
    return got["measures"][name] + 1j * got["measures_imag"][name]


class Expressions(Case):
    def test_functions(self):
        z = -0.7 + 1.3j
        forms = {"sqrt(z)": np.sqrt(z), "log(z)": np.log(z), "tan(z)": np.tan(z), "tanh(z)": np.tanh(z), "sin(z)/cosh(z)": np.sin(z) / np.cosh(z),
                 "cos(z)*sinh(z)": np.cos(z) * np.sinh(z), "z^-3": z**-3, "z^z": z**z, "2^z": 2**z, "conj(z)/1j": np.conj(z) / 1j,
                 "abs(z) + i*arg(z)": abs(z) + 1j * np.angle(z), "imag(z) + 2i*real(z)": 1.3 - 1.4j, "sqrt(-4)": 2j,
                 "dot([z, 1], [z, i])": z * z + 1j, "norm([z, i])": np.hypot(abs(z), 1), "trace([[z, 1], [0, i]]*[[1, 0], [z, z]])": (2 + 1j) * z}
        forms = {text.replace("z", "w"): value for text, value in forms.items()}
        got = self.json("--let w=-0.7+1.3i --equation '-u_xx = w' --n 2 " + " ".join(f"--measure 'm{k} = {f}'" for k, f in enumerate(forms)))
        self.near([measure(got, f"m{k}") for k in range(len(forms))], list(forms.values()), 1e-13)

    def test_a_definition_hides_i(self):
        got = self.json("--let i=8 --equation '-u_xx = i' --probe 0.5")
        self.near(got["probes"], [1], 1e-9)
        self.assertNotIn("probes_imag", got)

    def test_a_complex_measure_of_a_real_solution(self):
        got = self.json("--equation '-u_xx = 0' --boundary u=1 --n 400 --measure 'c = integral(u*exp(i*pi*x))'")
        self.near(measure(got, "c"), 2j / np.pi, 1e-5, 1e-12)

    def test_refusals(self):
        self.refused("--equation '-u_xx = (i*x < 1)'", "complex")
        self.refused("--equation '-u_xx = erf(i*x)'", "erf() takes no complex")
        self.refused("--equation '-u_xx = i' --measure 'm = maximum(u)'", "abs()")
        self.refused("--equation '-u_xx = 1' --domain '[0,2i]'", "real")
        self.refused("--equation '(-1 + i)*u_t = u_xx' --time 1", "backwards")


class Solves(Case):
    def test_orders(self):
        for factor in ("1", "i", "(1 + 2i)", "-(1 + i)"):
            problem = f"--equation '{factor}*(-div((1 + i*x)*grad(u)) + i*u_y + u) = 0' --manufacture 'exp(i*x + y)' --right 'u_n = 2i*u'"
            self.near(self.order(problem, 8, "error_l2"), 2, 0.05)
        self.near(self.order(problem + " --discretization p2", 4, "error_l2"), 3, 0.06)

    def test_multigrid_for_the_skin_effect(self):
        for n in (48, 101):
            got = self.json(f"{SKIN} --n {n} --quiet")
            self.assertIn("by mg", got["method"])
            self.assertLessEqual(got["iterations"], 9)
            self.assertLess(got["error_max"], 5 / n**2)
        self.near(self.json("skin-effect")["measures"]["resistance"], ((5 - 5j) * jv(0, 5 - 5j) / jv(1, 5 - 5j)).real / 2, 1e-4)

    def test_scattering(self):
        m, got = np.arange(-30, 31), self.json("scattering --size 0.2 --quiet")
        terms = -(1j**m) * jv(m, 5) / hankel1(m, 5) * hankel1(m, 10)
        self.near([measure(got, "back"), measure(got, "forward")], [(terms * (-1.0) ** m).sum(), terms.sum()], 0, 1e-2)

    def test_the_shifted_cycle_with_either_sign(self):
        for sign in "+-":
            wave = f"--equation '-laplace(u) - 400*u = 1' --boundary 'u_n = {sign}20i*u' --n 96 --probe 0.3,0.4 --quiet"
            got = self.json(f"{wave} --solver gmres --precond shifted")
            self.assertLess(got["iterations"], 70)
            self.near(joined(got, "probes"), joined(self.json(wave), "probes"), 1e-6)

    def test_an_offset_in_one_part(self):
        got = self.json("--equation '-laplace(u) = 1 + i' --boundary u=1e9 --measure 'd = at(u, 0.5, 0.5) - 1e9'")
        self.near(measure(got, "d"), 0.07367 * (1 + 1j), 1e-3)

    def test_a_study_of_real_and_complex_values(self):
        rows = self.call("study --let a=1 --equation '-u_xx = a' --vary a=8,8i --probe 0.5 --format csv").stdout.splitlines()
        self.near([[float(v) for v in row.split(",")[-4:-2]] for row in rows[1:]], [[1, 0], [0, 1]], 0, 1e-9)

    def test_explicit_steps_on_a_wave(self):
        wave = "--equation 'i*u_t = -u_xx' --initial 'sin(pi*x)' --time 0.1 --n 16 --stepper"
        self.assertIn("stability", self.call(f"{wave} euler --steps 100").stderr)
        self.refused(f"{wave} euler", "no step")
        self.assertEqual(self.call(f"{wave} rk4 --steps 40").stderr, "")

    def test_a_seed_grows_on_a_plane_wave(self):
        got = self.json("--equation 'i*u_t + u_xx + 2*(abs(u)^2 - 1)*u = 0' --domain '[0,2*pi/sqrt(2)]' --boundary periodic --n 16"
                        " --initial '1 + 1e-8*cos(sqrt(2)*x)' --time 6 --measure 'a = maximum(abs(u)) - 1' --quiet")
        self.near(got["measures"]["a"], 1e-8 * np.cosh(12), 2e-2)

    def test_too_few_points(self):
        for source in ("1", "i"):
            self.assertIn("points", self.call(f"--equation '-u_xx - 100^2*u = {source}'").stderr)

    def test_abs_and_conj(self):
        got = self.json("--equation '-u_xx + abs(u)*u + i*conj(u) = 0' --manufacture 'x*exp(3i*x)' --n 200")
        self.assertLess(got["error_max"], 1e-4)

    def test_a_soliton(self):
        got = self.json("--equation 'i*u_t + u_xx + 2*abs(u)^2*u = 0' --exact 'exp(i*x)/cosh(x - 2*t)' --domain [-12,14]"
                        " --discretization p2 --n 100 --time 1 --time-tol 1e-4 --measure 'm = integral(abs(u)^2)' --quiet")
        self.assertLess(got["error_max"], 3e-3)
        self.near(got["measures"]["m"], 2, 1e-3)


class Files(Case):
    def test_both_parts_are_saved_and_read(self):
        x = np.linspace(0, 1, 9)
        problem = "--equation '-laplace(u) = 0' --n 8"
        for extension in ("npy", "mtx", "csv", "dat", "vtk", "vtu", "msh"):
            self.call(f"{problem} --exact 'x + 2i*y' --output u.{extension}")
            got = self.json(f"{problem} --let f=@u.{extension} --boundary u=f --probe 0.25,0.5")
            self.near(joined(got, "probes"), [0.25 + 1j], 1e-9)
        self.near(np.load("u.npy"), x + 2j * x[:, None], 0, 1e-9)
        self.near(scipy.io.mmread("u.mtx").T, np.load("u.npy"), 1e-15)
        self.near(meshio.read("u.vtu").point_data["u_imag"].max(), 2, 1e-12)

    def test_the_imaginary_column_as_spreadsheets_write_it(self):
        for header, joint, encoding, pick in [("x y u u_imag", ";", "utf-8", ""), ("x y u u_imag", "\t", "utf-16", ":u"),
                                              ("X Y U U_IMAG", ",", "utf-8", ""), ("x y p[Pa] p_imag[Pa]", ",", "utf-8", ":p")]:
            rows = [header.split(), *([x, 0, 1 + x, 3 * x] for x in (0, 1))]
            Path("z.csv").write_text("".join(joint.join(map(str, row)) + "\n" for row in rows), encoding=encoding)
            got = self.json(f"--let f=@z.csv{pick} --equation 'u_xx = 0' --boundary 'u = f' --probe 0.5")
            self.near(got["probes"] + got["probes_imag"], [1.5, 1.5], 1e-9)

    def test_a_wave_restarts_with_its_rate(self):
        wave = "--equation 'u_tt = u_xx' --n 200 --probe 0.5 --quiet"
        for extension in ("csv", "vtk", "vtu"):
            self.call(f"{wave} --initial 'sin(pi*x)' --time 0.5 --output u.{extension}")
            self.near(self.json(f"{wave} --initial @u.{extension} --time [0.5,1]")["probes"], [-1], 1e-4)

    def test_matrix_market(self):
        rng = np.random.default_rng(1)
        a = rng.normal(size=(12, 12)) + 1j * rng.normal(size=(12, 12))
        b = rng.normal(size=(12, 1)) + 1j * rng.normal(size=(12, 1))
        scipy.io.mmwrite("b.mtx", b)
        for matrix in (a, a + a.T, a + a.conj().T, a - a.T, a.real):
            for form in (scipy.sparse.coo_matrix, np.array)[:1 + bool(matrix[0, 0])]:  # SciPy writes a skew array wrongly
                scipy.io.mmwrite("a.mtx", form(matrix))
                self.call("--matrix a.mtx --rhs b.mtx --output x.npy --export-matrix again.mtx")
                self.near(np.load("x.npy"), np.linalg.solve(matrix, b)[:, 0], 1e-9)
                self.near(scipy.io.mmread("again.mtx").toarray(), matrix, 1e-14)
        Path("a.mtx").write_text("%%MatrixMarket matrix coordinate complex hermitian\n1 1 1\n1 1 2 1\n")
        self.refused("--matrix a.mtx", "real diagonal")


@needs("LAPACKE")
class Modes(Case):
    def test_random_matrices(self):
        rng = np.random.default_rng(2)
        a = rng.normal(size=(90, 90)) + 1j * rng.normal(size=(90, 90))
        for matrix in (a, a + a.conj().T, a.real):
            scipy.io.mmwrite("a.mtx", scipy.sparse.coo_matrix(matrix))
            want = sorted(np.linalg.eigvals(matrix), key=lambda z: abs(z - (1 - 2j)))[:3]
            for method in ("arnoldi", "jacobi-davidson", "dense"):
                self.near(joined(self.json(f"eig --matrix a.mtx --shift 1-2i --count 3 --method {method}"), "eigenvalues"), want, 1e-7)

    def test_signs_and_repeated_values(self):
        wave = lambda k: 4 * 256 * np.sin(k * np.pi / 32) ** 2
        values = np.array([2 * wave(1), wave(1) + wave(2), wave(1) + wave(2)]) - 3j
        for equation, factor in (("-laplace(u) - 3i*u", 1), ("laplace(u) + 3i*u", -1), ("i*(-laplace(u) - 3i*u)", 1j)):
            got = self.json(f"eig --equation '{equation} = 0' --n 16 --count 3 --shift 0")
            self.near(joined(got, "eigenvalues"), factor * values, 1e-8)
        self.near(joined(self.json("eig --equation '-laplace(u) - 3i*u = 0' --n 16 --count 3 --weight 1+i --shift 0"), "eigenvalues"), values / (1 + 1j), 1e-8)

    def test_the_smallest_may_be_far_from_the_real_axis(self):
        got = self.json("eig --equation '-u_xx + (x > 0.5)*(1e4i - 500)*u = 0' --n 501 --count 3")
        x = np.arange(1, 501) / 501
        matrix = 501**2 * (2 * np.eye(500) - np.eye(500, k=1) - np.eye(500, k=-1)) + np.diag((x > 0.5) * (1e4j - 500))
        self.near(got["eigenvalues"], np.sort(np.linalg.eigvals(matrix).real)[:3], 1e-2)

    def test_the_laser(self):
        k0, g = 100 * np.pi, 50 + 5j
        got = self.json("eig laser --n 256x16 --set length=1 --set gain=0 --shift 150 --count 3")
        self.near(np.sort_complex(joined(got, "eigenvalues")), [g, 3 * g, 5 * g], 2e-3)
        # The round trip from the mirror at y = 0: crystal, air and back.
        w = g / k0
        crystal = np.array([[np.cos(w / 2), np.sin(w / 2) / w], [-w * np.sin(w / 2), np.cos(w / 2)]])
        (a, b), (c, _) = crystal @ np.array([[1, 1], [0, 1]]) @ crystal
        got = self.json("eig laser --n 256x16 --shift 30 --count 1 --output mode.csv")
        self.near(joined(got, "eigenvalues"), [k0 * np.arccos(a) / 2 - 10j], 1e-3)
        mode = np.genfromtxt("mode.csv", delimiter=",", names=True)[:257]
        field = mode["a"] + 1j * mode["a_imag"]
        self.near(field / field[128], np.exp(-k0 * np.sqrt(-c / b) * mode["x"] ** 2 / 2), 0, 2e-3)

    @needs("SuiteSparse")
    def test_a_solid_without_its_factors(self):
        Path("r.pde").write_text(RESONATOR)
        for length in (1,) if INSTRUMENTED else (1, 0.5):
            command = f"eig r.pde --n 22x22x10 --set length={length} --shift 90 --count 2"
            got = self.json(command)
            self.assertIn("davidson", got["method"])
            self.near(joined(got, "eigenvalues"), joined(self.json(f"{command} --method arnoldi"), "eigenvalues"), 1e-6)
