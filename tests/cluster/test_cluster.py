"""pdesolve-mpi on 1 to 4 ranks of this machine: linear problems on grids, matrices, and errors."""
from pathlib import Path

import numpy as np

from harness import RankCase, column

PROBLEMS = [
    ("poisson2d --n 40x33", "PFMG"), ("jump --n 50", "PFMG"), ("vortex --n 48", "BoomerAMG"), ("nafems-t4 --n 18x30", "PFMG"),
    ("smith-hutton --n 40x20", "BoomerAMG"), ("poisson2d --n 30 --map-x s^3 --map-y s^2", "SMG"),
    ("poisson3d --n 9x12x10 --left u_n=0 --equation '-div((1+z)*grad(u)) - 0.5*u_xy + u_x = 0'", "PFMG"),
    ("--equation '-laplace(u) + u = sin(2*pi*x)*y' --boundary periodic --n 16x32", "PFMG"),
    ("--equation '-laplace(u) + u = x*z' --boundary periodic --top u=1 --bottom u_n=0 --n 7x6x9", "BoomerAMG"),
    ("--equation '-laplace(u) = 0' --manufacture 'exp(x)*y^2' --boundary u_n=0 --n 24", "BoomerAMG"),
]


class Cluster(RankCase):
    def test_the_answers_are_those_of_the_plain_binary(self):
        for problem, method in PROBLEMS:
            plain = self.on(0).json(f"{problem} --tol 1e-11 --output plain.npy")
            for ranks in (1, 2, 3, 4):
                with self.subTest(problem=problem, ranks=ranks):
                    run = self.on(ranks).json(f"{problem} --tol 1e-11 --output spread.npy")
                    self.assertIn(method, run["method"])
                    size = abs(np.load("plain.npy")).max()
                    self.near(np.load("spread.npy"), np.load("plain.npy"), 0, 1e-7 * size)
                    for key in ("unknowns", "u_min", "u_max", "u_mean", "error_l2", "error_max", "probes"):
                        self.near(run[key] or 0, plain[key] or 0, 1e-5, 1e-8 * size)
                    self.near(run["history"][0]["residual"], plain["history"][0]["residual"], 1e-12)

    def test_boxes_that_are_one_node_thick(self):
        for problem in ["--equation '-laplace(u) = x' --boundary 'u_n + u = 0' --n 3", "--equation '-laplace(u) + u = z' --boundary u_n=1 --n 2"]:
            for ranks in (2, 3, 4):
                self.near(self.on(ranks).json(problem)["u_mean"], self.on(0).json(problem)["u_mean"], 1e-6)

    def test_all_ranks_get_standard_input(self):
        for name in ["-", "/dev/stdin"]:
            run = self.on(3).json(f"--problem {name} --equation 'laplace(u) = 0' --n 12", input="top: u = 1\nleft: u_n = 0\nright: u_n = 0")
            self.near(run["u_mean"], 0.5, 1e-6)

    def test_an_offset_costs_no_accuracy(self):
        self.near(self.on(2).json("--equation '-laplace(u) = 1' --boundary u=1e5")["u_max"] - 1e5, 0.073657, 1e-4)

    def test_rounding_is_refined_away(self):
        problem = "--equation '-div((1 + x/3)*grad(u)) = 1' --n 300 --measure 'rise = maximum(u) - {0}' --boundary u={0}"
        self.near(self.on(2).json(problem.format(1e6))["measures"]["rise"], self.on(0).json(problem.format(0))["measures"]["rise"], 5e-8)

    def test_a_loose_level_or_a_contrast_costs_no_accuracy(self):
        """In the first two, u = y (1 - y) / 2 on average along x. The third is its mean, 1 / 4, to nine digits."""
        for problem, exact in (("'-u_xx - 1e-10*u_yy = x - 0.5 + 1e-10' --left u_n=0 --right u_n=0", 0.125),
                               ("'-u_xx - 1e-8*u_yy = 1e-8' --left periodic --right periodic --n 128", 0.125),
                               ("'-laplace(u) = 1e-9' --boundary 'u_n + 1e-9*u = 0'", 0.25)):
            self.near(self.on(2).json(f"--equation {problem} --probe 0.5,0.5")["probes"], [exact], 1e-6)
        block = "--equation '-div(if(abs(x - 0.5) < 0.2 && abs(y - 0.5) < 0.2, {}, 1)*grad(u)) = 1' --n 100 --probe 0.5,0.5"
        self.near(self.on(2).json(block.format(1e10))["probes"], self.on(0).json(block.format(1e7))["probes"], 1e-6)

    def test_a_resonance_is_no_success(self):
        self.assertIn("resonance", self.on(3).call("--equation '-laplace(u) - 2*pi^2*u = 1'", 1).stderr)

    def test_unpreconditioned_histories_are_the_same(self):
        for solver in ("cg", "gmres"):
            command = f"poisson2d --n 20 --solver {solver} --initial random --iterations 12 --probe 0.31,0.5"
            plain, spread = self.on(0).json(command), self.on(3).json(command)
            self.near(column(spread["history"], "residual"), column(plain["history"], "residual"), 1e-9)
            self.near(spread["probes"], plain["probes"], 1e-9)

    def test_named_methods(self):
        for method in ["mg --cycle V", "mg --smoother rbgs", "cg --precond mg --smoother xline", "gmres --precond amg", "cg --precond jacobi"]:
            self.near(self.on(2).json(f"poisson2d --n 32 --solver {method} --tol 1e-10")["error_l2"], 2.577325e-5, 1e-5)

    def test_a_save_is_whole_or_nothing(self):
        self.on(2).call("poisson2d --n 8 --output nfs:u.npy")
        self.program[-1:] = ["sh", "-c", 'ulimit -f 12000; exec "$0" "$@"', self.program[-1]]
        self.assertIn("cannot write", self.call("poisson2d --n 1024 --output nfs:u.npy --quiet", 3).stderr)
        self.assertEqual(np.load("nfs:u.npy").shape, (9, 9))

    def test_a_matrix(self):
        self.on(0).call("vortex --n 20 --export-matrix A.mtx")
        for ranks in (1, 3):
            self.assertLess(self.on(ranks).json("--matrix A.mtx --precond amg --tol 1e-12")["error_max"], 1e-8)

    def test_failure_is_reported(self):
        self.assertEqual(self.on(2).json("poisson2d --max-iterations 2", exit=1)["status"], "max-iterations")
        self.assertEqual(self.on(2).json("poisson2d --tol 1e-20")["status"], "roundoff")

    def test_it_names_what_it_cannot_do(self):
        for arguments, words in [("poisson2d --accuracy 1e-3", "--accuracy"), ("poisson2d --neumann one-sided", "--neumann"), ("cooler", "contacts"),
                                 ("poisson2d --discretization chebyshev", "chebyshev"), ("disc --output u.vtu", ".pvtu")]:
            self.on(1).refused(arguments, "pdesolve-mpi does not cover", words)

    def test_one_message_ends_all_ranks(self):
        Path("zero.mtx").write_text("%%MatrixMarket matrix coordinate real general\n4 4 4\n1 1 1\n2 2 1\n3 4 1\n4 3 1\n")
        for arguments, message, status in [
                ("--equation '-laplace(u) = sqrt(0.9 - y)' --n 32", "0.906", 2), 
                ("--equation '-laplace(u) = sqrt(0.9 - y)' --discretization p2 --n 8", "0.916", 2),
                ("--equation 'u_t = laplace(u) + sqrt(0.9 - y)' --time 1 --n 32", "0.906", 2), ("--matrix zero.mtx", "diagonal", 2),
                ("convdiff2d --solver cg", "symmetric", 2), ("--equation '-laplace(u) = 1' --boundary u_n=0", "imbalance", 2),
                ("poisson3d --n 4096", "libhypre64", 3), ("poisson2d --output missing/u.npy", "cannot write", 3)]:
            done = self.on(2).call(arguments, status)
            self.assertEqual((done.stdout, done.stderr.count(message) > 0, done.stderr.count("pdesolve: error")), ("", True, 1))
