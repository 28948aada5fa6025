"""pdesolve-mpi on meshes, systems and runs in time: against the plain binary, and against closed forms."""
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

from harness import RankCase

READINGS = "--measure 'a=integral(u^2)' --measure 'b=flux(u, top)' --measure 'c=at(u_y, 0.3, 0.5)' --measure 'd=maximum(u_y)'"
STEADY = [
    f"poisson2d --n 33 {READINGS}", f"poisson2d --n 14 --discretization p3 {READINGS}",
    "--equation '-laplace(u) = cos(2*pi*x)*sin(2*pi*y)' --boundary periodic --n 16 --discretization p2 --probe 0,0.25",
    "--equation '-laplace(u) = x' --geometry 'disc(0,0,1)' --size 0.3 --refine 2 --boundary u_n=0 --probe 0.5,0",
    "--equation '-laplace(u) = i + delta(x - 0.5, y - 0.5)' --n 48 --probe 0.2,0.5",
    "bratu2d --n 48 --probe 0.5,0.5", "cantilever --n 8x2x2", "cavity --set Re=50 --n 16", "heat-sink"]
IN_TIME = [
    "--equation 'u_t = laplace(u^2)' --initial '1 + x' --top 'u = 1 + x + t' --boundary u_n=0 --n 12 "
    "--measure 'q=time_integral(flux(u, top))' --probe 0.5,0.5",
    "--equation 'u_tt = laplace(u)' --initial 'sin(pi*x)*y*(1 - y)' --n 20 --discretization p2 --probe 0.5,0.5",
    "--equation 'u_t = u_xx' --initial 'x < 0.5' --discretization p2 --probe 0.4",
    "taylor-green --n 6 --probe 1,1"]
STEPS = "--stepper bdf2 --dt 0.02"


def readings(run):
    return [*np.ravel(run.get("probes") or []), *run.get("measures", {}).values(), run["unknowns"]]


class Pieces(RankCase):
    def agree(self, problems, more):
        for k, problem in enumerate(problems):
            plain = self.on(0).json(f"{problem} {more} --estimate off")
            for ranks in (1 + k % 2, 3 + k % 2):
                with self.subTest(problem=problem, ranks=ranks):
                    run = self.on(ranks).json(f"{problem} {more}")
                    self.assertEqual(run["ranks"], ranks)
                    self.near(readings(run), readings(plain), 1e-6, 1e-11)

    def test_steady_answers_are_those_of_the_plain_binary(self):
        self.agree(STEADY, "--tol 1e-11")

    def test_answers_in_time_are_those_of_the_plain_binary(self):
        self.agree(IN_TIME, f"{STEPS} --time 0.1")

    def test_metis_shares_a_mesh_evenly(self):
        run = self.on(3).json("--equation '-laplace(u) = 4' --geometry 'disc(0,0,1)' --size 0.1 --probe 0,0 --output u.pvtu")
        self.assertEqual(run["partition"], "metis")
        self.near(run["probes"], [1], 1e-5)
        self.near([len(meshio.read(f"u_{rank}.vtu").cells[0]) for rank in range(3)], [run["cells"] / 3] * 3, 0.02)

    def test_a_solid_and_a_flow_get_their_preconditioners(self):
        solid, flow = self.on(2).json("cantilever"), self.json("cavity --set Re=10 --n 24")
        self.assertIn("rigid motions", solid["method"])
        self.assertLess(solid["iterations"], 45)
        self.assertIn("block", flow["linear_solver"])

    def test_the_saved_pieces_make_the_whole(self):
        for scheme in ("--discretization p2 --n 8", "--n 16"):
            self.on(3).call(f"--equation '-laplace(u) = 0' --manufacture 'x^2 + y' {scheme} --tol 1e-12 --output 'a&b.pvtu'")
            pieces = [meshio.read(piece.get("Source")) for piece in ElementTree.parse("a&b.pvtu").iter("Piece")]
            area = 0
            for piece in pieces:
                self.near(piece.point_data["u"].ravel(), piece.points[:, 0]**2 + piece.points[:, 1], 0, 1e-9)
                for cells in piece.cells:
                    x, y = piece.points[cells.data[:, :4 if "quad" in cells.type else 3], :2].transpose(2, 0, 1)
                    area += abs((x * np.roll(y, 1, 1) - y * np.roll(x, 1, 1)).sum(1)).sum() / 2
            self.assertEqual(len(pieces), 3)
            self.near(area, 1, 1e-12)

    def test_frames_in_time(self):
        self.on(2).call(f"{IN_TIME[1]} {STEPS} --time 0.1 --times 0.04,0.1 --output wave.pvd")
        frames = list(ElementTree.parse("wave.pvd").iter("DataSet"))
        self.near([float(frame.get("timestep")) for frame in frames], [0.04, 0.1], 1e-12)
        self.assertTrue(all(frame.get("file").endswith(".pvtu") and Path(frame.get("file")).exists() for frame in frames))

    def test_a_run_goes_on_with_other_ranks(self):
        for problem in IN_TIME:
            whole = self.on(0).json(f"{problem} {STEPS} --time 0.12")
            self.on(3).call(f"{problem} {STEPS} --time 0.04 --checkpoint c")
            self.on(0).call(f"{problem} {STEPS} --time 0.08 --resume c --checkpoint c")
            self.near(readings(self.on(2).json(f"{problem} {STEPS} --time 0.12 --resume c")), readings(whole), 1e-6, 1e-11)
