"""Shapes, Gmsh files, elements and measures, against closed forms."""
import subprocess
from pathlib import Path

import meshio
import numpy as np

from harness import Case, column, needs

RING = "--geometry 'disc(0,0,2) - disc(0,0,1)'"
SQUARE = """
Point(1) = {0,0,0}; Point(2) = {1,0,0}; Point(3) = {2,0,0};
Point(4) = {2,1,0}; Point(5) = {1,1,0}; Point(6) = {0,1,0};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
Line(7) = {2,5};
Curve Loop(1) = {1,7,5,6}; Plane Surface(1) = {1};
Curve Loop(2) = {2,3,4,-7}; Plane Surface(2) = {-2};
Recombine Surface{2};
Physical Curve("hot") = {6}; Physical Curve("cold") = {3}; Physical Curve("seam") = {7};
Physical Surface("steel") = {1}; Physical Surface("glass") = {2};
"""


def make_mesh(*options):
    Path("a.geo").write_text(SQUARE)
    subprocess.run(["gmsh", "a.geo", "-2", "-v", "0", "-o", "a.msh", *options], check=True)


class Elements(Case):
    def test_p2_is_exact_for_quadratics_under_any_condition(self):
        for box, exact in (("[1,2]", "x^2"), ("[1,2]x[0,1]", "x^2 + x*y"), ("[1,2]x[0,1]x[0,1]", "x*z + y^2")):
            got = self.json(f"--domain {box} --n 3 --discretization p2 --equation '-div((1 + x)*grad(u)) + u_x + u = 0'"
                            f" --manufacture '{exact}' --left 'u_n + 2*u = 0' --right free")
            self.assertLess(got["error_max"], 1e-9, box)

    def test_orders(self):
        for kind, order in (("p1", 2), ("p2", 3)):
            runs = self.json(f"study pentagon --discretization {kind} --vary refine=2,3")["runs"]
            self.near(runs[1]["order_l2"], order, 0.03)

    def test_periodic_sides(self):
        self.near(self.order("--equation '-laplace(u) + u = 0' --manufacture 'sin(2*pi*x + 1)*cos(2*pi*y)'"
                             " --boundary periodic --discretization p2", 12, "error_l2"), 3, 0.05)

    def test_cycles_do_not_slow_with_refinement(self):
        runs = self.json("study pentagon --solver mg --smoother gs --vary refine=3,5")["runs"]
        self.assertLess(max(column(runs, "rate")), 0.3)

    def test_units_and_offsets_do_not_matter(self):
        for r, centre in ((1e-9, 0), (1e3, 0), (1, 4e6)):
            got = self.json(f"--geometry 'disc({centre},0,{r})' --size {r / 5} --equation '-laplace(u) = 4' --probe {centre},0")
            self.near(got["probes"], [r * r], 1e-4)

    def test_radiation_from_a_ring(self):
        inner = 500 + 5.67e-8 * 500**4 * 2 * np.log(2) / 40
        got = self.json(f"{RING} --equation 'div(40*grad(u)) = 0' --on 'hypot(x,y) < 1.5: u = {inner}'"
                        " --boundary '40*u_n = -5.67e-8*u^4' --probe 2,0")
        self.near(got["probes"], [500], 1e-5)

    def test_a_diffusion_that_vanishes_at_rest(self):
        got = self.json("--geometry 'disc(0,0,1)' --size 0.15 --equation '-div((u_x^2 + u_y^2)*grad(u)) = 2' --probe 0,0")
        self.near(got["probes"], [0.75], 1e-2)

    def test_a_reaction_below_rounding_is_not_dropped(self):
        for kind in ("fd --n 256", "p2 --n 32"):
            self.refused("--equation '-400*laplace(u) + 1e-3*(u - 300) = 1' --domain [0,1e-4]x[0,1e-4] --boundary u_n=0"
                         f" --discretization {kind}", "rounding")

    def test_bad_shapes(self):
        for shape, word in (("disc(0,0,1) * disc(3,0,1)", "empty"), ("disc(0,0,1) - disc(0,0,2)", "empty"),
                            ("polygon(0,0,1,1,1,0,0,1)", "cross")):
            self.refused(f"--geometry '{shape}' --equation '-laplace(u) = 1'", word)
        self.refused(f"{RING} --equation '-laplace(u) = 1' --on 'x > 5: u = 1'", "matches no")
        self.refused(f"{RING} --equation '-laplace(u) = 1' --left u=0", "matches no")
        self.refused(f"{RING} --equation '-laplace(u) = 1' --size 1e-6", "limit")
        self.refused(f"{RING} --equation '-laplace(u) = 1' --boundary u_n=0", "no solution")

    def test_shapes_in_space(self):
        for shape, volume in (("box(0,0,0,2,2,2) - cylinder(1,1,-1,1,1,3,0.5)", 8 - np.pi / 2),
                              ("extrude(ellipse(0,0,1,2), 1, 2)", 2 * np.pi)):
            got = self.json(f"--geometry '{shape}' --size 0.5 --equation '-laplace(u) = 1' --measure 'v = integral(1)'")
            self.near(got["measures"]["v"], volume, 1e-3)


class Files(Case):
    def test_materials_and_fluxes_in_every_version(self):
        for options in ("-format msh22", "-format msh22 -bin", "-format msh41 -order 2", "-format msh41 -bin"):
            make_mesh(*options.split())
            got = self.json("--mesh a.msh --equation 'div(if(in(steel), 4, 1)*grad(u)) = 0' --on 'hot: u = 305'"
                            " --on 'cold: u = 300' --boundary u_n=0 --probe 1,0.5")
            self.near([got["probes"][0], got["fluxes"]["hot"], got["fluxes"]["cold"]], [304, -4, 4], 1e-6)

    def test_an_inner_line(self):
        make_mesh()
        got = self.json("--mesh a.msh --equation 'laplace(u) = 0' --on 'seam: u = 1' --on 'cold: u = 0' --boundary free")
        self.near(got["fluxes"]["seam"], -1, 1e-6)
        opened = self.json("--mesh a.msh --equation 'laplace(u) = 0' --on 'seam: u_n = 1' --on 'hot: u = 0' --on 'cold: u = 5' --boundary free --probe 0.5,0.5 --probe 1.5,0.5")
        self.near(opened["probes"], [0.5, 5.5], 1e-6)
        self.refused("--mesh a.msh --equation 'laplace(u) = 0' --on 'seam: u_x = 1'", "values only")

    def test_saved_solutions_open_elsewhere_and_come_back(self):
        for shape, exact in (("disc(0,0,1)", "x*y + x"), ("ball(0,0,0,1)", "x*y + z")):
            for kind in ("vtu", "vtk", "msh"):
                self.call(f"--geometry '{shape}' --size 0.4 --equation 'laplace(u) = 0' --exact '{exact}' --output u.{kind}")
                saved = meshio.read(f"u.{kind}")
                x, y, z = saved.points.T
                self.near(saved.point_data["u"].ravel(), x * y + (z if "z" in exact else x), 0, 1e-2)
                cells = saved.points[saved.cells[0].data]
                ends = (0, 1, 3) if cells.shape[1] == 6 else (2, 3, 9)
                self.near((cells[:, ends[0]] + cells[:, ends[1]]) / 2, cells[:, ends[2]], 0, 0.1)
                got = self.json(f"--geometry '{shape}' --size 0.5 --let f=@u.{kind} --equation 'laplace(u) = 0'"
                                f" --boundary 'u = f' --exact '{exact}'")
                self.assertLess(got["error_max"], 2e-2)


class Measures(Case):
    def test_on_grids_and_meshes(self):
        for kind, within in (("fd", 5e-3), ("fd4", 1e-5), ("chebyshev", 1e-7), ("p2", 2e-3)):
            got = self.json(f"--equation '-laplace(u) = 0' --manufacture 'exp(x)*y^2' --n 16 --discretization {kind}"
                            " --measure 'a = integral(u)' --measure 'b = boundary_integral(u_n, top)/a'"
                            " --measure 'c = at(u_x, 0.3, 0.7)' --measure 'd = maximum(u) - minimum(u)'"
                            " --measure 'f = boundary_integral(dot(normal, [x, y]), x > 0.999)'")["measures"]
            self.near(list(got.values()), [(np.e - 1) / 3, 6, np.exp(0.3) * 0.49, np.e, 1], within)

    def test_a_study_extrapolates(self):
        last = self.json("study --equation '-laplace(u) = 1' --measure 'a = integral(u)' --vary n=32..128")["runs"][-1]
        self.near(last["order_a"], 2, 0.02)
        self.near(last["extrapolated_a"], 0.0351442537, 1e-5)

    @needs("LAPACKE")
    def test_a_weight(self):
        for kind in ("fd --n 2000", "p2 --n 200"):
            got = self.json(f"eig --equation '-u_xx = 0' --domain [1,2] --weight 1/x^2 --count 1 --discretization {kind}")
            self.near(got["eigenvalues"], [0.25 + (np.pi / np.log(2)) ** 2], 1e-5)
