"""Data files as other programs write them, and saves that are disturbed."""
import gzip
import io
import os
import resource
import signal
import subprocess
import time
import unittest
from math import atan
from pathlib import Path

import numpy as np
import scipy.io

from harness import FEATURES, INSTRUMENTED, PROGRAM, Case, needs

CORNERS = [(0, 0), (1, 0), (0, 1), (1, 1)]
VTK = "# vtk DataFile Version 5.1\ntitle\n{}\nDATASET "
POINTS = "STRUCTURED_POINTS\nDIMENSIONS 2 2 1\nSPACING 1 1 1\nORIGIN 0 0 0\n"


def lines(form):
    """The field 10 x + y at the corners."""
    return "".join(form.format(x=x, y=y, u=10 * x + y) + "\n" for x, y in CORNERS)


class Reading(Case):
    def problem(self, name, content):
        Path(name.partition(":")[0]).write_bytes(content.encode() if isinstance(content, str) else content)
        return f"--let f=@{name} --equation 'laplace(u) = 0' --boundary u=f --n 2 --probe 1,0 --probe 0,1"

    def reads(self, name, *contents):
        for content in contents:
            with self.subTest(content):
                self.near(self.json(self.problem(name, content))["probes"], [10, 1], 1e-12)

    def test_columns_go_by_their_names(self):
        self.reads("f.csv", *(f"{header}\n{lines(form)}" for header, form in [
            ("y,x,z", "{y},{x},{u}"), ("T (K),Y (m),X (m)", "{u},{y},{x}"), ("z_m;x_m;head", "{y};{x};{u}"),
            (",y,x,T", "7,{y},{x},{u}"), ('"T","Points:0","Points:1","Points:2"', "{u},{x},{y},0"),
            ("y,x,T\nm,m,K", "{y},{x},{u}"), ("x,depth,T", "{x},{y},{u}"), ("y,note,x,u", '{y},"a,""b""\nc",{x},{u}')]))
        self.reads("f.dat", "# y [m] x [m] T [deg C]\n" + lines("{y} {x} {u}"))
        self.reads("f.csv:T", "x,y,p,T [K]\n" + lines("{x},{y},5,{u}"))

    def test_what_is_unclear_is_refused(self):
        for content, cause in [("depth,x,T\n" + lines("{y},{x},{u}"), "f.csv:1: it is not clear"),
                               ("x,y,p,T\n" + lines("{x},{y},{u},{u}"), "FILE:NAME"),
                               (lines("{x},{y},{u}")[:-7], "do not fill"), (lines("{x},{y},{u}") + "1,2\n", "f.csv:5"),
                               (",0,1,2,3\n0,5,5,5,5\n1,5,5,5,5\n", "labels")]:
            self.refused(self.problem("f.csv", content), cause)

    def test_a_plain_table(self):
        self.reads("f.csv", "0,2,4,6,10\n1,1,1,1,1\n", "0,5,10\n0.5,5.5,10.5\n1,6,11\n")

    def test_an_empty_field_is_a_missing_value(self):
        table = "x,y,u\n2,0,\n2,1,\n" + lines("{x},{y},{u}")
        self.reads("f.csv", table)
        self.refused(f"{self.problem('f.csv', table)} --domain [0,2]x[0,1] --quiet", "x = 2")

    def test_vtk(self):
        text, binary = VTK.format("ASCII") + POINTS, VTK.format("BINARY") + POINTS
        self.reads("f.vtk", text + "POINT_DATA 4\nSCALARS u int\n0 10 1 11\n",
                   text + "FIELD FieldData 1\nTIME 1 1 double\n3\nCELL_DATA 1\nSCALARS c float 1\nLOOKUP_TABLE default\n9\n"
                   "POINT_DATA 4\nFIELD FieldData 2\nw 2 4 float\n0 0 0 0 0 0 0 0\nMETADATA\nINFORMATION 0\n\nT 1 4 short\n0 10 1 11\n",
                   f"{binary}POINT_DATA 4\nSCALARS u unsigned_char\n".encode() + bytes([0, 10, 1, 11]))
        self.refused(self.problem("f.vtk", text + "POINT_DATA 4\nSCALARS u int 2\n1 2 3 4 5 6 7 8\n"), "2 components")

    def test_half_precision(self):
        values = np.array([-65504, 6e-8, 0.333, 1000.5], dtype=np.float16)
        np.save("f.npy", values)
        self.call("--equation u_xx=0 --boundary u_n+u=0 --n 3 --initial @f.npy --iterations 0 --output u.npy")
        self.assertEqual(list(np.load("u.npy")), list(values.astype(float)))

    @needs("zlib")
    def test_gzip(self):
        table = lines("{x},{y},{u}").encode()
        self.reads("f.csv.gz", gzip.compress(table), gzip.compress(table[:9]) + gzip.compress(table[9:] + b"\n" * 9000))
        self.refused(self.problem("f.csv.gz", gzip.compress(table)[:-5]), "cut short")
        Path("a.mtx.gz").write_bytes(gzip.compress(b"%%MatrixMarket matrix coordinate unsigned-integer general\n1 1 1\n1 1 4\n"))
        self.assertEqual(self.json("--matrix a.mtx.gz")["error_max"], 0)

    def test_a_prime_on_a_bracket_is_a_flux_form(self):
        run = self.json("""- --equation "((1 + x^2)*u')' = 0" --probe 0.5""", input="right: u = 1")
        self.near(run["probes"], [atan(0.5) / atan(1)], 1e-4)


class Saving(Case):
    ROD = "--equation -u_xx=32 --n 4 --quiet"

    def test_a_dash_is_standard_output(self):
        done = self.call(f"{self.ROD} --export-rhs -")
        self.near(scipy.io.mmread(io.BytesIO(done.stdout.encode())).ravel(), [32] * 3, 1e-12)
        self.assertIn("converged", done.stderr)
        self.near(np.loadtxt(io.StringIO(self.call(f"{self.ROD} --output -").stdout))[2], [0.5, 4], 1e-12)

    def test_an_open_file_keeps_what_it_has(self):
        for stream in ["stdout", "stderr"]:
            Path("log").write_text("kept\n")
            with open("log", "a") as log:
                streams = {"stdout": subprocess.DEVNULL, stream: log}
                subprocess.run([*PROGRAM, *self.ROD.split(), "--export-rhs", f"/dev/{stream}"], check=True, **streams)
            self.assertRegex(Path("log").read_text(), "(?s)^kept.*MatrixMarket")

    def test_a_dangling_link_is_followed(self):
        os.mkdir("real")
        os.symlink("real/u.npy", "u.npy")
        self.call(f"{self.ROD} --output u.npy")
        self.assertTrue(Path("u.npy").is_symlink())
        self.near(np.load("real/u.npy").max(), 4, 1e-12)

    def test_a_signal_during_a_save_leaves_the_old_file(self):
        for sent in [signal.SIGINT, signal.SIGTERM]:
            Path("u.csv").write_text("old")
            with subprocess.Popen([*PROGRAM, "poisson2d", "--n", "1000", "--quiet", "--output", "u.csv"], stdout=subprocess.PIPE) as run:
                run.stdout.peek()
                while len(os.listdir()) < 2 and run.poll() is None:
                    time.sleep(0.002)
                run.send_signal(sent)
                self.assertEqual(run.wait(), -sent)
            self.assertEqual((os.listdir(), Path("u.csv").read_text()), (["u.csv"], "old"))

    @unittest.skipIf(INSTRUMENTED or "OpenMP" not in FEATURES, "needs a plain build with threads")
    def test_a_library_that_runs_out_exits_with_3(self):
        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20))

        self.assertIn("threads", self.call("poisson2d --n 500 --threads 200", exit=3, preexec_fn=cap).stderr)
        if "FFTW" in FEATURES:
            self.call("poisson1d --n 1000003 --solver fft", exit=3, preexec_fn=cap)
