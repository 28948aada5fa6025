"""Input as people save it, output that others can read, limits, and faults of the machine."""
import csv
import os
import pty
import resource
import signal
import subprocess
import unittest
from pathlib import Path

import meshio
import numpy as np
import scipy.io

from harness import FEATURES, INSTRUMENTED, PROGRAM, ROOT, Case

ROD = "# Wärme – a rod\nLET: q = 4\ndomain = [0,2]\n\tEquation:\u00a0-u_xx \\\n  = q  # the load\nleft: u = 1\nright: u = 3\nN: 8"
PLANE = "--equation 'laplace(u) = 0' --exact '1 + x - 2*y' --domain [0,2]x[0,1] --map-x s^2 --n 4x3"
NEED_FACTORS = {"cavity", "cylinder", "scattering"}
BANNER = "%%MatrixMarket matrix coordinate real general\n"


class Input(Case):
    def test_encodings_and_line_ends(self):
        for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]:
            for end in ["\n", "\r\n", "\r"]:
                Path("rod.pde").write_bytes(ROD.replace("\n", end).encode(encoding))
                self.near(self.json("rod.pde --probe 1")["probes"], [4], 1e-12)
        run = self.json("- --set q=8 --N 16 --probe 1", input=ROD)
        self.near([run["unknowns"], *run["probes"]], [15, 6], 1e-12)

    def test_pasted_equations(self):
        for equation in ["−Δu = 2·π²·sin(π·x)·sin(π·y)", "-∇²u = 2d0*np.pi**2*np.sin(np.pi*x).*math.sin(pi×y)", "-∇·(∇u) = 2*pi^2*sin(pi*x)*sin(pi*y)"]:
            self.near(self.json(f"--equation '{equation}' --probe 0.5,0.5")["probes"], [1], 3e-4)

    def test_what_is_ambiguous_is_named(self):
        for arguments, cause in [
                ("--equation '-0,5*u_xx = 1'", "decimal comma"), ("--equation '-u_xx = max(0,5*x, 1)'", "decimal comma"),
                ("--equation '-u_xx = 2x'", "write *"), ("--equation 'u_t = u_xx'", "time derivative"),
                ("--equation 'u_xx - u_yy = 1'", "not elliptic"), ("--equation 'u_xx + 3*u_xy + u_yy = 1'", "not elliptic"),
                ("--equation 'u_x - u_yy = 1'", "not elliptic"), ("--equation '-u_xx = (0 < x < 1)'", "&&"),
                ("--equation u_xx=1 --left x=0", "no u"), ("--equation u_xx=1 --left periodic", "right side"),
                ("--equation '-u_xx = sqrt(x - 0.5)' --n 8", "x = 0.125"), ("--equation u_xx=a --let a=b --let b=a", "itself"),
                ("--equation u_xx=sinn(x)", "'sin'"), ("--problem poison2d", "'poisson2d'"), ("poisson2d --solvr cg", "'solver'"),
                ("poisson2d --prec mg", "unknown option"), ("convdiff1d --set ep=1", "'eps'"), ("poisson2d --probe 2,0", "outside"),
                ("poisson1d --probe 0,5", "decimal comma"), ("poisson2d --n 1,000", "comma"), ("poisson1d --top u=0 --domain [0,1]", "no y"),
                ("anlyze", "'analyze'"), ("convdiff2d --solver cg", "gmres")]:
            self.refused(arguments, cause)

    def test_errors_in_a_file_have_their_place(self):
        for text, message in [("equation: -u_xx = 1\nboundry: u = 1", "p.pde:2:1: unknown key 'boundry'; did you mean 'boundary'?"),
                              ("n: 4\nequation: -u_xx = 1\nn: 8", "p.pde:3:1: the key 'n' is repeated"),
                              ("\nequation: -u_xx = 1 + k", "p.pde:2:23: unknown name 'k'; define it with let\n    -u_xx = 1 + k\n                ^"),
                              ("equation: -u_xx = 1\noutput: made.dat", "cannot set 'output'")]:
            Path("p.pde").write_text(text)
            self.refused("p.pde", message)
        self.assertEqual(os.listdir(), ["p.pde"])

    def test_ignored_options_draw_a_warning(self):
        for option in ["--restart 5", "--cycle W", "--omega 1.2", "--delta 1", "--jacobian free", "--seed 2", "--count 2"]:
            self.assertIn(f"{option.split()[0]} is ignored", self.call(f"poisson2d --n 8 --solver cg {option}").stderr)
        self.assertEqual(self.call("poisson2d --n 8 --solver gmres --restart 5 --precond mg --cycle W").stderr, "")

    def test_matrix_market_faults(self):
        for text, message in [(BANNER + "2 2 3\n1 1 1\n2 2 1\n", ":4: the file ends after 2 of its 3"), (BANNER + "2 2 1\n1 3 1\n", ":3: a column index"),
                              (BANNER + "2 3 1\n1 1 1\n", ":2: the matrix is not square"), (BANNER.replace("real", "complex"), ":1: the file ends before"),
                              ("title\n 1 2 3\nRSA  5 5 9\n", "Harwell-Boeing"), (BANNER + "1 1 1\n1 1 2,5\n", "decimal comma"),
                              (BANNER + "2000000000 2000000000 900000000000\n1 1 1\n", "ends after 1"), (BANNER + "1 1 1\n1 1 1\n1 1 1\n", "more entries"),
                              (BANNER + "2000000000 2000000000 1\n1 1 1\n", "empty"), (BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", "one triangle")]:
            Path("A.mtx").write_bytes(text.encode("latin-1"))
            self.refused("--matrix A.mtx", "A.mtx", message)
        self.assertEqual(self.json("--matrix -", input=BANNER + "1 1 2\n1 1 1\n1 1 2")["error_max"], 0)

    def test_limits(self):
        chain = "".join(f"let: a{i} = (a{i - 1} + a{i - 1})/2\n" for i in range(1, 500))
        self.near(self.json("- --n 4 --probe 0.5", input=f"let: a0 = x\n{chain}equation: -u_xx = 6*a499")["probes"], [0.375], 1e-12)
        for text in ["equation: -u_xx = " + "(" * 9999 + "1" + ")" * 9999, "equation: -u_xx = " + "-" * 9999 + "1", "#" * 2_000_000]:
            Path("p.pde").write_text(text)
            self.refused("p.pde", "limit")
        self.refused("study poisson2d --vary n=2:1e6", "limit")
        self.refused("poisson3d --n 40000", "memory", exit=3)

    def test_every_built_in_is_its_file_and_solves(self):
        for file in (ROOT / "problems").glob("*.pde"):
            self.assertEqual(self.call(f"show {file.stem}").stdout, file.read_text())
            status = "completed" if "\ntime:" in file.read_text() else "converged"
            if file.stem not in NEED_FACTORS or ("SuiteSparse" in FEATURES and not INSTRUMENTED):
                self.assertEqual(self.json(f"{file.stem} --quiet")["status"], status)
        if "SuiteSparse" not in FEATURES:
            self.refused("cylinder --discretization p2 --size 'min(0.03, 0.0005 + 0.04*r)' --quiet --format json", "libsuitesparse-dev", exit=3)
            self.refused("scattering --quiet --format json", "stalls", "libsuitesparse-dev", exit=3)


class Output(Case):
    def test_others_read_the_files(self):
        for extension in ["npy", "vtk", "dat", "csv", "mtx"]:
            self.call(f"{PLANE} --output u.{extension}")
        x, y = np.meshgrid(2 * np.linspace(0, 1, 5) ** 2, np.linspace(0, 1, 4))
        u, mesh = 1 + x - 2 * y, meshio.read("u.vtk")
        table = np.c_[x.ravel(), y.ravel(), u.ravel()]
        for got, want in [(np.load("u.npy"), u), (scipy.io.mmread("u.mtx"), u.T), (np.loadtxt("u.dat"), table),
                          (np.loadtxt("u.csv", delimiter=",", skiprows=1), table), (np.c_[mesh.points[:, :2], mesh.point_data["u"]], table)]:
            self.near(got, want, 0, 1e-13)

    def test_saved_solutions_open_again(self):
        for problem in [PLANE, "disc --n 12", "poisson3d --n 4x5x6", "poisson1d --n 9"]:
            for extension in ["npy", "vtk", "dat", "csv", "mtx"]:
                self.call(f"{problem} --tol 1e-12 --output u.{extension}")
                self.assertEqual(self.json(f"{problem} --initial @u.{extension}")["iterations"], 0, (problem, extension))

    def test_data_as_a_coefficient(self):
        x, y = np.meshgrid(np.linspace(0, 1, 3), np.linspace(0, 1, 5))
        np.save("K.npy", np.asfortranarray((1 + x + 4 * y).astype(">f4")))
        Path("K.csv").write_text("A title\nnote;u;y;x\n" + "".join(f"a b;{1 + p + 4 * q};{q};{p}\n" for p, q in zip(x.T.flat, y.T.flat)))
        runs = [self.json(f"--let K={k} --equation '-div(K*grad(u)) = 1' --n 12 --tol 1e-13") for k in ("1+x+4*y", "@K.npy", "@K.csv")]
        self.near([run["u_max"] for run in runs], runs[0]["u_max"], 1e-11)

    def test_formats(self):
        rows = list(csv.DictReader(self.call("poisson2d --format csv").stdout.splitlines()))
        self.assertEqual(list(rows[0]), "iteration residual ratio error_l2 error_ratio work_units".split())
        self.assertEqual(float(rows[2]["residual"]), self.json("poisson2d")["history"][2]["residual"])
        summary, = csv.DictReader(self.call("--equation=-u_xx=1 --format csv --quiet").stdout.splitlines())
        self.assertEqual((summary["problem"], summary["status"]), ("'-u_xx=1", "converged"))
        self.assertIn("1.078462e+00", self.call("poisson2d", env={**os.environ, "LC_ALL": "de_DE.UTF-8"}).stdout)

    def test_names_stay_text(self):
        for name in ["it's `touch made` \"q\"", "a\\'`touch made`'", "a\n!touch made\n", "'; system('touch made') #"]:
            Path(f"{name}.pde").write_text("equation: -laplace(u) = 1\nn: 4")
            out = self.call([f"./{name}.pde", "--plot", f"{name}.png", "--plot-solution", "u.svg", "--output", "u.vtk"]).stdout
            self.assertTrue(Path(f"{name}.png").exists() and not Path("made").exists())
            self.assertEqual((np.loadtxt(out.splitlines()).shape[1], len(meshio.read("u.vtk").points)), (6, 25))


class Faults(Case):
    def test_what_cannot_be_written_is_found_before_the_solve(self):
        self.refused("poisson2d --output missing/u.npy", "missing/u.npy", exit=3)
        self.refused("poisson2d --output u.txt", ".npy")
        if not INSTRUMENTED:
            self.assertIn("gnuplot", self.call("poisson2d --plot p.png", exit=3, env={"PATH": "/nowhere"}).stderr)

    def test_an_old_file_survives(self):
        Path("u.dat").write_text("old")
        self.call("poisson2d --solver jacobi --max-iterations 3 --output u.dat", exit=1)
        self.call("poisson2d --output u.dat", exit=3, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999)))
        self.assertEqual((os.listdir(), Path("u.dat").read_text()), (["u.dat"], "old"))

    def test_a_full_disk(self):
        with open("/dev/full", "w") as full:
            self.assertEqual(subprocess.run([*PROGRAM, "poisson2d"], stdout=full, stderr=subprocess.DEVNULL).returncode, 3)

    @unittest.skipIf(INSTRUMENTED, "the instrument needs the address space")
    def test_a_memory_cap(self):
        for n in (16384, 7000):
            done = self.call(f"poisson2d --n {n}", exit=3, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (10 ** 9, 10 ** 9)))
            self.assertIn("memory", done.stderr)

    def long_solve(self, *more, **streams):
        process = subprocess.Popen([*PROGRAM, "poisson2d", "--n", "150", "--solver", "jacobi", "--iterations", "100000000", *more],
                                   stdout=subprocess.PIPE, text=True, **streams)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def test_an_interrupt_prints_the_summary(self):
        process = self.long_solve(stderr=subprocess.DEVNULL)
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        self.assertRegex(process.communicate()[0], "status +interrupted")
        self.assertEqual(process.returncode, -signal.SIGINT)

    def test_a_closed_pipe_is_quiet(self):
        process = self.long_solve(stderr=subprocess.PIPE)
        process.stdout.close()
        self.assertEqual((process.stderr.read(), process.wait()), ("", -signal.SIGPIPE))

    def test_progress_on_a_terminal(self):
        ours, theirs = pty.openpty()
        self.long_solve("--quiet", stderr=theirs)
        self.assertRegex(os.read(ours, 200).decode(), r"iteration \d+.* s left")
        os.close(ours)
        os.close(theirs)

    def test_a_missing_library_is_named(self):
        for library, command, package in [("LAPACKE", "eig poisson2d", "liblapacke-dev"), ("FFTW", "poisson2d --solver fft", "libfftw3-dev"),
                                          ("SuiteSparse", "poisson3d --solver direct", "libsuitesparse-dev")]:
            if library in FEATURES:
                self.call(f"{command} --n 16")
            else:
                self.refused(command, package, exit=3)
