"""Tables for scripts, pictures that answer the question, and hints after slips."""
import csv
import re
from pathlib import Path

import numpy as np

from harness import Case, needs

FIN = "--let h=10 --domain [0,0.1] --equation '-0.4*u_xx + 2*h*u = 0' --left u=80 --right u_n=0"


class Tables(Case):
    def table(self, arguments):
        return list(csv.reader(self.call(f"{arguments} --format csv").stdout.splitlines()))

    def test_columns_of_a_history_of_a_summary_and_of_both(self):
        solve, whole = "poisson2d --n 16 --solver mg --probe 0.5,0.5", self.json("poisson2d --n 16 --solver mg --probe 0.5,0.5")
        history = self.table(f"{solve} --columns work_units,iteration")
        self.assertEqual([[float(v) for v in row] for row in history[1:]], [[row["work_units"], row["iteration"]] for row in whole["history"]])
        self.assertEqual(self.table(f"{solve} --columns n,iterations,probe_1")[1:], [["16", str(whole["iterations"]), repr(whole["probes"][0])]])
        self.assertEqual(self.table(f"{solve} --columns n,iteration")[1:], [["16", str(k)] for k in range(whole["iterations"] + 1)])
        self.near(np.loadtxt(self.call(f"{solve} --columns h,rate --quiet").stdout.splitlines()), [1 / 16, whole["rate"]], 1e-6)
        self.assertIn("did you mean 'rate'", self.call(f"{solve} --columns rte", 2).stderr)

    def test_a_column_beside_a_time_or_a_parameter_is_that_of_its_row(self):
        heat = "--equation 'u_t = u_xx' --initial 'sin(pi*x)' --time 0.2 --steps 2"
        rows = np.array(self.table(f"{heat} --columns t,u_max")[1:], float)
        self.near(rows[:, 1], np.exp(-np.pi ** 2 * rows[:, 0]), 5e-3)
        rows = np.array(self.table("--let f=1 --equation -u_xx=f --continue f=1,4 --columns f,flux_left")[1:], float)
        self.near(rows[:, 1], rows[:, 0] / 2, 1e-9)
        self.assertIn("each repeats", self.call(f"{heat} --columns step,solve_seconds").stderr)
        steps = self.json(f"study {heat} --probe 0.5 --vary stepper=auto,bdf2 --histories")["runs"][0]["history"]
        self.near([row["probe_1"] for row in steps], np.exp(-np.pi ** 2 * np.array([0, 0.1, 0.2])), 5e-3)

    def test_columns_of_a_study(self):
        rows = self.table("study poisson2d --vary cycle=V,F --columns cycle,work_units,setup_seconds,method")
        self.assertEqual([(row[0], row[3].split()[0]) for row in rows[1:]], [("V", "cg"), ("F", "gmres(30)")])
        self.assertIn("no column 'cost'", self.call("study poisson2d --vary n=4,8 --columns n,cost", 2).stderr)

    def test_a_study_says_what_ran_and_splits_at_every_comma(self):
        lines = self.call("study poisson2d --vary cycle=V,F --format csv").stdout.splitlines()
        self.assertEqual([line.split(",")[-1] for line in lines], ["algorithm", "cg+mg:V(2+2):rbgs", "gmres+mg:F(2+2):rbgs"])

    def test_no_column_is_dropped_and_no_two_share_a_name(self):
        probes = " ".join(f"--probe {k / 3000}" for k in range(300))
        head, row, _ = self.table(f"study {FIN} {probes} --measure 'rate = at(u, 0)' --vary h=10,25")
        values = dict(zip(head, row))
        self.assertEqual(len(values), len(head))
        self.near([float(values[key]) for key in ("vary_h", "h", "measures.rate", "probe_1")], [10, 0.1 / 64, 80, 80], 1e-12)
        self.near(float(values["probe_300"]), 80 / np.cosh(0.1 * np.sqrt(50)), 1e-4)

    @needs("LAPACKE")
    def test_a_study_has_all_its_eigenvalues(self):
        head, row = self.table("study --equation -u_xx=0 --count 20 --vary n=64")
        self.near(float(row[head.index("eigenvalue_20")]), (128 * np.sin(20 * np.pi / 128)) ** 2, 1e-8)

    def test_json_has_the_warnings_of_each_run(self):
        study = self.json("study poisson2d --n 8 --vary solver=cg,sor --omega 1.2")
        self.assertEqual([len(run["warnings"]) for run in study["runs"]], [1, 0])
        self.assertIn("--omega is ignored", study["warnings"][0])
        self.assertIn("not saved", self.json("poisson2d --solver gs --max-iterations 2 --output u.npy", exit=1)["warnings"][-1])

    def test_the_values_of_each_round_are_named(self):
        out = self.call(f"{FIN} --probe 0.05 --measure 'duty = integral(2*h*u)' --accuracy 1e-5").stdout
        self.assertRegex(out, r"# value_1: +u at x = 0.05\n# value_2: +the measure duty\n")


class Views(Case):
    def script(self, arguments, option="--plot"):
        self.call(f"{arguments} {option} p.gp")
        return Path("p.gp").read_text()

    def test_each_kind_of_study_draws_its_question(self):
        for arguments, x, y in [
            ("poisson2d --vary solver=gs,mg --vary n=4..16", "n", "work units"),
            ("poisson2d --vary discretization=fd,compact --vary n=4..16", "h", "error"),
            ("--equation -u_xx=exp(x) --vary n=4..16", "h", "change"),
            ("poisson2d --n 8 --solver sor --vary omega=1,1.5", "omega", "iterations"),
            ("poisson2d --n 8 --solver mg --homogeneous --initial random --iterations 9 --vary sweeps=1,2", "sweeps", "asymptotic rate"),
            (f"{FIN} --measure 'duty = integral(2*h*u)' --vary h=10,25", "vary_h", "duty"),
            (f"{FIN} --probe 0.1 --vary n=4..16", "n", "probe_1"),
            ("poisson2d --n 8 --vary solver=cg,mg --histories --plot-x work_units", "work units", "residual"),
            ("bratu1d --vary solver=cg,mg --inner", "linear iterations", "residual"),
            ("poisson2d --vary n=4..16 --plot-x unknowns --plot-y error_max", "unknowns", "error, maximum"),
        ]:
            labels = dict(re.findall(r'set ([xy])label "(.*?)"', self.script(f"study {arguments}")))
            self.assertTrue(labels["x"].startswith(x) and labels["y"].startswith(y), f"{arguments}: {labels}")

    def test_bars_have_the_names_and_the_values(self):
        study = "study poisson2d --n 8 --vary solver=gs,cg"
        script = self.script(study)
        self.assertIn('("gs" 0, "cg" 1)', script)
        drawn = np.loadtxt(re.search(r"(?s)<< END\n(.*?)END", script)[1].splitlines())
        self.near(drawn[:, 1], [run["work_units"] for run in self.json(study)["runs"]], 1e-7)

    def test_a_failed_run_is_not_drawn(self):
        self.call("study bratu1d --vary lambda=1,3,4 --plot p.gp", 1)
        drawn = np.loadtxt(re.search(r"(?s)<< END\n(.*?)END", Path("p.gp").read_text())[1].splitlines())
        self.assertEqual(list(drawn[:, 0]), [1, 3])

    def test_solutions_are_drawn_together_with_one_exact_solution(self):
        curves = self.script("study convdiff1d --n 16 --vary scheme=central,upwind", "--plot-solution")
        self.assertEqual(re.findall(r'title "(.*?)"', curves)[1:], ["scheme = central", "scheme = upwind", "exact"])
        panels = self.script("study poisson2d --vary n=4,8", "--plot-solution")
        self.assertEqual(re.findall(r'set title "(.*?)"', panels), ["n = 4", "n = 8", "exact"])
        self.assertEqual(len(set(re.findall(r"set cbrange .*", panels))), 1)

    @needs("LAPACKE")
    def test_lfa_outlines_the_high_frequencies(self):
        self.assertIn("-0.5 -0.5 0\n0.5 -0.5 0\n", self.script("lfa poisson2d"))


class Hints(Case):
    def test_slips(self):
        for arguments, hint in [
            ("cavity --Re 100", "--set Re=100"), ("--EPS=0.1 convdiff1d", "--set eps=0.1"), ("--let k=1 --equation -u_xx=k --k 2", "--set k=2"),
            ("poisson2d --preconditioner ic", "'precond'"), ("poisson2d --upwind", "--scheme upwind"), ("--study poisson2d", "pdesolve study"),
            ("--poisson2d", "--problem poisson2d"), ("poisson2d --map-theta s", "'map-y'"),
            ("--equation -laplace(T)=1", "--unknowns T"), ("--equation -phi_xx=1", "--unknowns phi"), ("--equation \"-c''=1\"", "--unknowns c"),
            ("poisson2d --left du/dn=0", "as u_n"), ("--equation -d2u/dx2=1", "as u_xx"), ("--equation -d^2u/dxdy=1", "as u_xy"),
            ("poisson2d --solver fmg", "--cycle FMG"), ("poisson2d --solver ic", "--precond ic"),
            ("poisson2d --solver gauss-seidel", "'gs'"), ("poisson2d --output u.png", "--plot-solution"), ("poisson2d --plot u.npy", "--output"),
            ("poisson2d --solver cg+mg", "--solver cg --precond mg"), ("poisson2d --cycle V(2,1)", "--pre 2 --post 1"),
            ("poisson2d --ordering rb", "'red-black'"), ("poisson2d --maxit 5", "'max-iterations'"), ("poisson2d --n 8..64", "--vary n=8..64"),
            ("poisson2d analyze", "comes first"), ("poisson2d solver=cg", "--solver cg"), ("poisson2d --omega opt", "or auto"),
            ("--coordinates polar --domain [1,2]x[0,1] --equation -laplace(u)=1 --probe 3,0.5", "r = 3, theta = 0.5"),
        ]:
            self.refused(arguments, hint)
        self.assertIn("--solver cg", self.call("poisson2d --method cg").stderr)
        self.assertIn("linear solves failed", self.call("--equation -laplace(u)+u^3=1 --n 16 --solver jacobi --omega 1.5", 1).stderr)
        self.assertIn("pdesolve eig", self.call("oscillator").stderr)

    def test_advice_leaves_out_what_is_in_use(self):
        Path("A.mtx").write_text("%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n")
        self.assertNotIn("gmres", self.call("--matrix A.mtx --solver gmres --precond jacobi", 2).stderr)
        self.assertNotIn("omega auto", self.call("helmholtz --solver mg --levels 6 --omega auto", None).stderr.replace("--omega is", ""))

    def test_the_axis_called_z_takes_its_own_map(self):
        tube = "--coordinates cylindrical --domain [0,1]x[0,1] --equation -laplace(u)=1 --n 8 --probe 0.5,0.3"
        runs = [self.json(f"{tube} {more}")["probes"] for more in ("--map-z s^2", "--map-y s^2", "")]
        self.assertEqual(runs[0], runs[1])
        self.assertNotEqual(runs[0], runs[2])
