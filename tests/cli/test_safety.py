"""Runs that meet a limit or a signal lose nothing, and do not hang."""
import csv
import os
import resource
import shlex
import shutil
import signal
import subprocess
import time
import unittest
from math import pi
from pathlib import Path
from xml.etree import ElementTree

from harness import INSTRUMENTED, PROGRAM, Case, needs

HEAT = "--equation 'u_t = laplace(u)' --n 16 --time 1 --times 0:0.2:1 --quiet"
DISC = "--geometry 'disc(0,0,1)' --equation '-laplace(u) = 1' --quiet"


def capped(limit, amount):
    return {"preexec_fn": lambda: resource.setrlimit(limit, (amount, amount))}


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def fake_program(name, script):
    os.makedirs("bin", exist_ok=True)
    Path("bin", name).write_text(f"#!/bin/sh\n{script}\n")
    Path("bin", name).chmod(0o755)
    return {**os.environ, "PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}"}


class Outputs(Case):
    def test_a_write_that_falls_short_changes_nothing(self):
        for old, new, size in [("poisson2d --n 4 --plot-solution z.png", "poisson2d --n 5 --plot-solution z.png", 6000),
                               (f"{HEAT} --initial 1 --output s.pvd", f"{HEAT} --boundary 'u = t*x' --output s.pvd", 16384),
                               ("poisson2d --n 4 --solver mg --export-levels L", "poisson2d --n 32 --solver mg --export-levels L", 4096)]:
            self.call(old)
            before = contents()
            self.call(new, 3, **capped(resource.RLIMIT_FSIZE, size))
            self.assertEqual(contents(), before)

    def test_an_input_is_kept(self):
        self.call(f"{DISC} --size 0.5 --output m.msh --export-matrix A.mtx")
        self.call("poisson1d --output k.npy")
        shutil.copy("k.npy", "u.npy")
        Path("q.pde").write_text("equation: -u_xx = 1")
        for name, command in [("m.msh", "--mesh m.msh --equation '-laplace(u) = 2' --initial @m.msh --output ./m.msh"),
                              ("A.mtx", "--matrix A.mtx --output A.mtx"), ("q.pde", "q.pde --export-matrix q.pde"),
                              ("u.npy", "--equation u_t=u_xx --time 1 --initial @u.npy --output u.npy"),
                              ("k.npy", "--let k=@k.npy --equation '-u_xx = k' --output k.npy")]:
            old = Path(name).read_bytes()
            self.assertIn(f"{name}~", self.call(command).stderr)
            self.assertEqual(Path(f"{name}~").read_bytes(), old)

    def test_two_outputs_of_one_name_are_both_kept(self):
        for options in ["--output X.mtx --export-matrix ./X.mtx", "--export-rhs X.mtx --export-matrix X.mtx"]:
            self.call(f"poisson1d {options}")
            self.assertEqual({Path(name).read_text().split()[2] for name in ["X.mtx", "X.mtx~"]}, {"array", "coordinate"})
            os.remove("X.mtx~")

    def test_a_first_guess_is_replaced(self):
        self.call("bratu1d --output b.npy")
        self.call("bratu1d --initial @b.npy --output b.npy")
        self.assertEqual(os.listdir(), ["b.npy"])

    def test_a_failed_gnuplot_is_seen_with_sigchld_ignored(self):
        self.call("poisson1d --plot p.png", 3, env=fake_program("gnuplot", "exit 1"),
                  preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN))
        self.assertEqual(os.listdir(), ["bin"])

    def test_a_series_with_any_name_is_xml(self):
        self.call([*shlex.split(HEAT), "--output", b"a\xe9<\x01\xc3\xa9.pvd"])
        frames = [frame.get("file") for frame in ElementTree.parse(b"a\xe9<\x01\xc3\xa9.pvd").iter("DataSet")]
        self.assertEqual([Path(frame).is_file() for frame in frames], [True] * 6)

    def test_no_piece_of_a_csv_cell_is_a_formula(self):
        Path("a;=1+1;@b.pde").write_text("equation: -u_xx = 1")
        table = self.call("study --vary 'problem=a;=1+1;@b.pde' --format csv").stdout
        self.assertIn("=1+1", table)
        self.assertEqual([cell for row in csv.reader(table.splitlines(), delimiter=";") for cell in row if cell.startswith(("=", "@"))], [])


class Signals(Case):
    def stopped(self, arguments, sent, is_ready, **options):
        with subprocess.Popen([*PROGRAM, *shlex.split(arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options) as run:
            while not is_ready() and run.poll() is None:
                time.sleep(0.01)
            run.send_signal(sent)
            printed = run.communicate(timeout=60)
        self.assertEqual(run.returncode, -sent)
        return "".join(printed)

    def test_a_stopped_series_is_of_one_run(self):
        self.call(f"{HEAT} --output s.pvd")
        before = contents()
        command = "--equation 'u_t = laplace(u) + 1' --n 64 --time 5000 --steps 50000000 --output s.pvd --quiet"
        self.stopped(command, signal.SIGTERM, lambda: len(os.listdir()) > len(before) and time.sleep(0.2) is None)
        self.assertEqual(contents(), before)
        self.assertRegex(self.stopped(command, signal.SIGINT, lambda: len(os.listdir()) > len(before) and time.sleep(0.2) is None),
                         "status +interrupted")
        self.assertEqual([frame.get("file") for frame in ElementTree.parse("s.pvd").iter("DataSet")], ["s-0000.vtu"])
        self.assertNotEqual(contents()["s-0000.vtu"], before["s-0000.vtu"])

    def test_gmsh_ends_with_the_run(self):
        os.mkdir("t")
        env = {**fake_program("gmsh", "echo $$ > id; mv id started; exec sleep 100"), "TMPDIR": str(Path("t").resolve())}
        for sent in [signal.SIGINT, signal.SIGTERM]:
            self.stopped(DISC, sent, Path("started").exists, env=env)
            self.assertEqual(list(Path("t").glob("pdesolve*")), [])
            self.assertRaises(ProcessLookupError, os.kill, int(Path("started").read_text()), 0)
            os.remove("started")

    @needs("SuiteSparse")
    @unittest.skipIf(INSTRUMENTED, "the moments must fall in the ordering")
    def test_a_kill_during_an_ordering_is_not_lost(self):
        for pause in [0.2, 0.35, 0.5]:
            self.stopped("poisson3d --n 64 --solver direct --quiet", signal.SIGTERM, lambda pause=pause: time.sleep(pause) is None)


class Limits(Case):
    @unittest.skipIf(INSTRUMENTED, "an instrument needs address space of its own")
    def test_under_a_memory_cap_a_run_answers_or_refuses(self):
        for megabytes in range(100, 301, 50):
            for command in ["eig poisson2d", "poisson3d --n 20 --solver direct"]:
                done = self.call(f"{command} --threads 1 --quiet", None, **capped(resource.RLIMIT_AS, megabytes << 20))
                self.assertIn(done.returncode, [0, 3])

    @needs("SuiteSparse")
    @unittest.skipIf(INSTRUMENTED or not Path("/proc/self/task").exists(), "counts the threads of the process")
    def test_one_thread_is_one(self):
        most = 0
        with subprocess.Popen([*PROGRAM, *"poisson3d --n 32 --solver direct --threads 1 --quiet".split()], stdout=subprocess.DEVNULL) as run:
            while run.poll() is None:
                most = max(most, len(os.listdir(f"/proc/{run.pid}/task")))
        self.assertEqual((run.returncode, most), (0, 1))

    def test_what_cannot_end_is_refused(self):
        self.assertIn("1e+12 steps", self.call("--equation 'u_t = u_xx' --time 1 --dt 1e-12", 2).stderr)
        if not INSTRUMENTED:
            self.assertIn("mesh of this size", self.call("heat-sink --refine 4", 3, **capped(resource.RLIMIT_AS, 8 << 30)).stderr)

    def test_a_size_counts_only_inside_the_shape(self):
        for size in ["0.1 + x", "if(x > 0.3, 1/0, 0.1)", "sqrt(x)/5"]:
            self.call(f"{DISC} --size '{size}'", 2)
        plain = self.json(f"{DISC} --size '0.2 + 1e-9*x'")["cells"]
        for outside in ["-1", "1e-9", "1e9", "sqrt(-1 - x*x)"]:
            self.near(self.json(f"{DISC} --size 'if(hypot(x, y) < 1, 0.2, {outside})'")["cells"], plain, 0.5)

    def test_a_size_may_vanish_in_a_corner(self):
        shape = "--geometry 'rectangle(-1,-1,1,1) - rectangle(0,0,1,1)' --size '0.3*hypot(x,y)' --equation '-laplace(u) = 1'"
        self.near(self.json(f"{shape} --measure 'A = integral(1)' --estimate off")["measures"]["A"], 3, 1e-9)

    def test_gmsh_without_room_exits_with_3(self):
        self.assertIn("could not write", self.call(DISC, 3, **capped(resource.RLIMIT_FSIZE, 30000)).stderr)

    def test_preferences_for_gmsh_are_not_read(self):
        Path(".gmsh-options").write_text("Mesh.ScalingFactor = 0.001;\n")
        env = {**os.environ, "HOME": os.getcwd(), "GMSH_HOME": os.getcwd()}
        self.near(self.json(f"{DISC} --measure 'A = integral(1)'", env=env)["measures"]["A"], pi, 1e-4)

    def test_a_study_meshes_each_shape_once(self):
        env = fake_program("gmsh", f'echo >> calls; exec {shlex.quote(shutil.which("gmsh"))} "$@"')
        self.call("study --let a=1 --geometry 'disc(0,0,1)' --equation '-laplace(u) = a' --vary a=1,2,3 --vary size=0.5,0.3", env=env)
        self.assertEqual(Path("calls").read_text(), "\n\n")
        self.call("study pentagon --vary solver=cg,gmres", env=env)
        self.assertEqual(Path("calls").read_text(), "\n\n\n")
