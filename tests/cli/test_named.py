"""What is named is what runs: every kind of problem with every part of a method."""
import json
import shutil
from math import expm1

from harness import FEATURES, Case, thinned

WIND = "-div((1 + 9*x*y)*grad(u)) + 9*u_x - 14*u_y"
PROBLEMS = {
    "grid": "--equation '-div((1 + 9*x*y)*grad(u)) = 1 + x' --n 16",
    "wind": f"--equation '{WIND} = 1' --n 16 --right u_n=0",
    "solid": "--equation '-div((1 + 9*x*z + x)*grad(u)) + u_y = 1' --n 8",
    "wide": "--equation '-laplace(u) - 5*u_x = 1' --discretization fd4 --n 12",
    "elements": f"--equation '{WIND} = 1' --discretization p2 --n 8",
    "mesh": f"--equation '{WIND} = 1' --geometry 'disc(0.5,0.5,0.6)' --size 0.2",
    "system": "--unknowns a,b --equation '-div((1 + 9*x)*grad(a)) + 3*a_y + b = 1' --equation '-laplace(b) - 2*b_x + a = x' --n 8",
    "flow": "--unknowns u,v,p --equation '-laplace(u) + p_x = y' --equation '-laplace(v) + p_y = 0' --equation 'u_x + v_y = 0' --n 4",
    "complex": f"--equation '{WIND} + 20i*u = 1' --n 16",
    "nonlinear": f"--equation '{WIND} + u^3 = 30' --n 16 --inner",
    "time": f"--equation 'u_t + {WIND} = 1' --n 16 --time 0.2 --steps 2 --stepper backward-euler --inner",
    "matrix": "--matrix A.mtx",
}
CYCLE = "--solver gmres --precond mg"
CHOICES = {"solver": "", "precond": "--solver gmres", "smoother": CYCLE, "cycle": "--solver mg --smoother gs",
           "ordering": f"{CYCLE} --smoother gs", "restriction": f"{CYCLE} --smoother gs", "interpolation": CYCLE,
           "coarse": CYCLE, "coarsening": CYCLE, "amg": "--solver gmres --precond amg"}
# Names that mean the same arithmetic by their definitions, and where.
SAME = [({"ic", "ilu"}, "symmetric"), ({"mic", "milu"}, "symmetric"), ({"sgs", "ssor"}, "exact"), ({"mg", "fas"}, "linear"),
        ({"full", "xy"}, "plane"), ({"full", "xyz"}, "exact"), ({"rbgs", "four-color"}, "no lattice"),
        ({"minres", "gmres"}, "symmetric"), ({"galerkin", "upwinded"}, "monotone"),
        ({"V", "W", "F", "K", "two-grid"}, "two levels"), ({"W", "F"}, "three levels"), ({"direct", "fft", "auto"}, "exact")]


def history(run):
    rows = run["inner"][0]["history"] if run.get("inner") else run["history"]
    return [row["residual"] for row in rows[:4]]


def are_alike(a, b):
    return len(a) == len(b) and all(x and y and abs(x / y - 1) < 1e-9 for x, y in zip(a, b))


def by_definition(problem, names, run):
    holds = {"symmetric": problem in ("grid", "flow"), "monotone": problem in ("grid", "solid"), "exact": True,
             "linear": problem != "nonlinear", "plane": problem != "solid", "no lattice": problem in ("mesh", "matrix"),
             "two levels": " 2 levels" in run["method"], "three levels": " 3 levels" in run["method"]}
    return "auto" in names or any(names <= group and holds[where] for group, where in SAME)


class Named(Case):
    def names(self, option):
        section = self.call("list").stdout.split(f"--{option}\n")[1].split("\n\n")[0]
        return [line.split()[0] for line in section.splitlines() if line.split()[0] != "fft" or "FFTW" in FEATURES]

    def cross(self, problem):
        if problem == "mesh" and not shutil.which("gmsh"):
            self.skipTest("no Gmsh")
        self.call(f"{PROBLEMS['wind']} --export-matrix A.mtx --quiet")
        posed = PROBLEMS[problem] + {"matrix": "", "solid": " --probe 0.5,0.5,0.5"}.get(problem, " --probe 0.5,0.5")
        if problem == "mesh":
            self.call(f"{posed} --output m.msh --quiet")
            posed = f"--equation '{WIND} = 1' --mesh m.msh --refine 1 --discretization p1 --probe 0.5,0.5"
        want = self.json(f"{posed} --solver direct")["probes"]
        cap = "" if problem in ("time", "nonlinear") else "--max-iterations 400"
        for option, base in thinned(CHOICES.items()):
            heeded = {}
            for name in self.names(option):
                with self.subTest(f"{problem}: {base} --{option} {name}"):
                    done = self.call(f"{posed} {base} --{option} {name} {cap} --format json", None)
                    if done.returncode == 2:
                        self.assertEqual((done.stdout, "error: " in done.stderr), ("", True))
                        continue
                    run = json.loads(done.stdout)
                    self.assertEqual(done.returncode == 0, run["status"] in ("converged", "completed", "roundoff"))
                    if done.returncode:
                        self.assertIn(run["status"], done.stderr)
                    elif problem == "matrix":
                        self.assertLess(run["error_max"], 1e-5)
                    elif "still wrong" not in done.stderr:
                        self.near(run["probes"], want, 1e-4, 1e-7)
                    if any("is ignored" in warning for warning in run["warnings"]):
                        continue
                    for other, earlier in heeded.items():
                        alike = are_alike(history(run), history(earlier))
                        self.assertTrue(by_definition(problem, {name, other}, run) or not alike, f"as with {other}")
                        self.assertTrue(alike or run["method"] != earlier["method"] or "auto" in (name, other), f"the header of {other}")
                    heeded[name] = run

    def test_a_small_diffusion_is_coarsened_and_another_matrix_is_warned_of(self):
        run = self.json("poisson2d --n 8 --solver amg")
        self.assertIn("2 levels", run["method"])
        self.assertGreater(run["iterations"], 3)
        with open("A.mtx", "w") as file:
            file.write("%%MatrixMarket matrix array real general\n2 2\n1\n3\n2\n4\n")
        self.assertIn("solved directly", self.json("--matrix A.mtx --solver gmres --precond amg")["warnings"][0])

    def test_semicoarsening_across_the_lines_suits_any_anisotropy(self):
        """Lines along x with coarsening along y smooth well at any anisotropy."""
        for eps in (1e-3, 1, 1e3):
            run = self.json(f"--equation '-{eps}*u_xx - u_yy = 0' --solver mg --smoother xline --coarsening semi "
                            "--homogeneous --initial random --iterations 20")
            self.assertIn("semicoarsening", run["method"])
            self.assertLess(run["asymptotic_rate"], 0.1)

    def test_point_smoothers_converge_in_any_wind(self):
        for problem in ["--equation '2*u_x + 3*u_y - 0.01*laplace(u) = 1' --n 128", "vortex --n 64",
                        "--equation 'u_t + 2*u_x - 3*u_y - 0.003*laplace(u) = 1' --n 64 --time 10 --steps 1 --stepper backward-euler"]:
            for smoother in ["gs --ordering downstream", "gs", "rbgs", "jacobi"]:
                self.assertLess(self.json(f"{problem} --solver mg --smoother {smoother} --quiet")["iterations"], 120)

    def test_a_wind_may_enter_where_u_is_free(self):
        """u(0) = (e^b - 1) / b^2 - 1 / b solves -u'' + b u' = 1 with u'(0) = 0 = u(1)."""
        for b, n in [(3, "8"), (3, "100"), (10, "64"), (3, "32x32"), (6, "33x20")]:
            walls = "--top u_n=0 --bottom u_n=0 --probe 0,0.5" if "x" in n else "--probe 0"
            run = self.json(f"--equation '-u_xx{' - u_yy' * ('x' in n)} + {b}*u_x = 1' --left u_n=0 {walls} --n {n} --solver mg")
            self.assertLess(run["iterations"], 30)
            self.near(run["probes"], [expm1(b) / b ** 2 - 1 / b], 0.04)

    def test_differences_for_the_jacobian_of_a_flow(self):
        runs = [self.json(f"kovasznay --n 8 --jacobian {kind} --quiet") for kind in ("exact", "free")]
        self.near(runs[1]["error_l2"], runs[0]["error_l2"], 1e-6)


for kind in PROBLEMS:
    setattr(Named, f"test_each_part_on_{kind}", lambda self, kind=kind: self.cross(kind))
