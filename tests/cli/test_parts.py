"""Named parts, contact, slits, points, periodic sides, fluxes and other programs' files."""
import subprocess
from pathlib import Path

import meshio
import numpy as np
from harness import Case, needs

PI = np.pi
BLOCKS = "--part 'a = rectangle(0,0,1,1)' --part 'b = rectangle(1,0,3,1)' --size 0.5"
WALL = "--equation '-div(if(in(a), 2, 4)*grad(u)) = 0' --left u=400 --right u=300 --boundary u_n=0"
SOLID = "--unknowns u,v --let w=[u,v] --let 'S = 2*sym(grad(w))' --boundary free"
CUBE = """*Heading
** a unit cube, as one brick
*Node, nset=all
1, 0, 0, 0
2, 1, 0, 0
3, 1, 1, 0
4, 0, 1, 0
5, 0, 0, 1
6, 1, 0, 1
7, 1, 1, 1
80, 0, 1, 1
*Element, type=DC3D8, elset="the block"
7, 1, 2, 3, 4,
5, 6, 7, 80
*Nset, nset=Base, generate
1, 4, 1
*Elset, elset=_lid, internal
7,
*Surface, type=ELEMENT, name=Lid
_lid, S2
*Material, name=steel
*Conductivity
50.
"""


def gmsh(script, *arguments):
    Path("m.geo").write_text(f'SetFactory("OpenCASCADE"); {script}\n')
    subprocess.run(["gmsh", "m.geo", *arguments], check=True, capture_output=True)


def iges_plate(unit):
    """A plate of 20 by 10, as one bilinear patch: entity 128 of IGES 5.3."""
    patch = ["128,1,1,1,1,0,0,1,0,0,0.,0.,1.,1.,0.,0.,1.,1.,1.,1.,1.,1.,", "0.,0.,0.,20.,0.,0.,0.,10.,0.,20.,10.,0.,0.,1.,0.,1.;"]
    sections = {
        "S": ["a plate"],
        "G": [f"1H,,1H;,1Hp,1Hp,1Hp,1Hp,32,308,15,308,15,1Hp,1.,{unit},1,0.01,", "15H20000101.000000,1E-07,20.,1Hp,1Hp,11,0;"],
        "D": ["".join(f"{v:8}" for v in row) for row in [(128, 1, 0, 0, 0, 0, 0, 0, "00000000"), (128, 0, 0, len(patch), 0)]],
        "P": [f"{line:64}{1:8}" for line in patch],
    }
    sections["T"] = ["".join(f"{letter}{len(lines):7}" for letter, lines in sections.items())]
    return "".join(f"{line:72}{letter}{i:7}\n" for letter, lines in sections.items() for i, line in enumerate(lines, 1))


class Parts(Case):
    def measures(self, command, *measures):
        listed = " ".join(f"--measure 'm{k} = {text}'" for k, text in enumerate(measures))
        return list(self.json(f"{command} {listed} --quiet --estimate off")["measures"].values())

    def test_the_later_part_wins_within_the_geometry(self):
        found = self.measures("--geometry 'rectangle(0,0,4,2)' --part 'a = rectangle(-1,-1,2,1)' --part 'b = disc(2,0,1)' --size 0.3 --equation -laplace(u)=1",
                              "integral(in(a))", "integral(in(b))", "integral(1)", "boundary_integral(1, a)", "boundary_integral(dot(normal, [1,0]), between(a, b))")
        self.near(found, [2 - PI / 4, PI / 2, 8, 2, 1], 2e-4)

    def test_a_flux_takes_just_its_share_of_a_facet(self):
        self.near(self.measures("--geometry 'rectangle(0,0,1,1)' --equation laplace(u)=0 --boundary u=x", "flux(u, x < 1e-9 && y < 0.37)"), [0.37], 1e-8)
        self.near(self.measures("--geometry 'disc(0,0,1)' --equation -laplace(u)=1", "flux(u, x > 0.3)"), [np.arccos(0.3)], 2e-5)

    def test_many_parts_keep_their_coefficients(self):
        parts = " ".join(f"--part 'p{k} = rectangle({k},0,{k + 1},1)'" for k in range(12))
        k = " + ".join(f"{k + 1}*in(p{k})" for k in range(12))
        flux, = self.measures(f"{parts} --size 1 --equation '-div(({k})*grad(u)) = 0' --left u=1 --right u=0 --boundary u_n=0", "flux(u, right)")
        self.near(flux, 1 / sum(1 / np.arange(1, 13)), 1e-7)

    def test_a_contact_resists(self):
        contact = "--on 'between(a, b): if(in(a), 2, 4)*u_n = 0.5*(other(u) - u)'"
        for run, area in [(f"{BLOCKS} --refine 1", 1), (f"{BLOCKS} --discretization p1", 1),
                          ("--part 'a = box(0,0,0,1,1,2)' --part 'b = box(1,0,0,3,1,2)' --size 0.7", 2)]:
            self.near(self.measures(f"{run} {WALL} {contact}", "flux(u, between(a, b))", "flux(u, between(b, a))", "average(u - other(u), between(a, b))"),
                      [100 / 3 * area, -100 / 3 * area, 200 / 3], 1e-7)

    def test_a_saved_jump_keeps_both_its_sides(self):
        contact = f"{BLOCKS} --on 'between(a, b): if(in(a), 2, 4)*u_n = 0.5*(other(u) - u)'"
        for name in ("u.vtu", "u.msh"):
            self.call(f"{contact} {WALL} --output {name}")
            sides = [1150 / 3, 950 / 3]
            self.near(self.measures(f"{contact} {WALL} --let f=@{name}", "minimum(f, a)", "maximum(f, b)"), sides, 1e-7)
            self.near(self.measures(f"{BLOCKS} {WALL} --let f=@{name}", "maximum(f*in(b))"), sides[1:], 1e-7)
            self.near(self.measures(f"{contact} {WALL.replace('= 0', '= -u_t', 1)} --initial @{name} --time 1e-9 --steps 1",
                                    "minimum(u, a)", "maximum(u, b)"), sides, 1e-7)

    def test_exact_values_draw_no_alarm(self):
        """An extreme beside a jump, and a flux that is only rounding."""
        for problem in [f"{WALL} --measure 'm = maximum(u*in(b))'", "--equation laplace(u)=0 --boundary u=300 --measure 'm = flux(u, right)'"]:
            self.assertEqual(self.json(f"{BLOCKS} {problem}")["warnings"], [])

    def test_a_checkerboard_conducts_as_the_geometric_mean(self):
        """Keller (1964). The centre is so singular that the gaps between resolutions shrink slowly."""
        for contrast, has_bar in [(5, True), (20, True), (1e4, False)]:
            got = self.json("--part 'a = rectangle(0,0,1,1)' --part 'b = rectangle(0,0,.5,.5) + rectangle(.5,.5,1,1)' --left u=1 --right u=0 "
                            f"--equation '-div(if(in(b), {contrast}, 1)*grad(u)) = 0' --boundary free --measure 'q = flux(u, right)'")
            if has_bar:
                self.assertLess(abs(got["measures"]["q"] - contrast**0.5), got["measure_errors"]["q"])
            else:
                self.assertEqual([got["measure_errors"]["q"], len(got["warnings"])], [None, 1])

    def test_a_curved_gap_that_radiates(self):
        done = self.json("--part 'tube = disc(0,0,2)' --part 'rod = disc(0,0,1)' --size 0.25 --equation '-laplace(u) = 4*in(rod)' --boundary u=1 --initial 2 "
                         "--on 'between(rod, tube): u_n = other(u)^4 - u^4' --probe 0,0")
        self.assertLess(abs(done["probes"][0] - 1 - (2 + (1 + 2 * np.log(2))**4)**0.25), done["probe_errors"][0])
        self.assertEqual([done["probe_errors"][0] < 2e-3, done["warnings"]], [True, []])

    def test_parts_in_contact_float_together(self):
        jump, = self.measures(f"{BLOCKS} --equation -laplace(u)=0 --boundary u_n=0 --left u_n=1 --right u_n=-1 --on 'between(a, b): u_n = 4*(other(u) - u)'",
                              "average(u - other(u), between(a, b))")
        self.near(jump, 0.25, 1e-6)

    def test_a_value_on_inner_faces_and_the_flux_through_them(self):
        self.near(self.measures(f"{BLOCKS} {WALL} --on 'between(a, b): u = 320'", "flux(u, between(a, b))", "flux(u, between(b, a))", "flux(u, a)"), [160, -40, -160], 1e-7)

    def test_the_sides_of_a_slit_are_apart(self):
        above, below = self.measures("--geometry 'rectangle(-6,-6,6,6) - line(-1,0,1,0)' --size '0.02 + 0.25*hypot(abs(x) - 1, y)' --equation laplace(u)=0 "
                                     "--boundary 'u = y*(1 + 0.5/(x^2 + y^2))' --on 'abs(y) < 1e-6 && abs(x) < 2: u_n = 0'", "at(u, 0, 1e-6)", "at(u, 0, -1e-6)")
        self.near([above, below], [1, -1], 1e-2)  # the flow round a plate

    def test_reactions_balance_the_load(self):
        found = self.measures(f"{SOLID} --equation 'div(S) = [0, 1]' --geometry 'rectangle(0,0,4,1)' --size 0.5 --on 'point(0.7, 0): w = 0' "
                              "--on 'point(4, 0.3): v = 0' --on 'y > 0.99 && abs(x - 1.1) < 0.13: S*normal = [0, -10]'",
                              "flux(v, point(0.7, 0))", "flux(v, point(4, 0.3))", "flux(u, point(0.7, 0))", "flux(v, top)")
        right = (4 * 1.3 + 2.6 * 0.4) / 3.3
        self.near(found, [right - 6.6, -right, 0, 2.6], 1e-6, 1e-6)

    def test_heat_balances_in_time_and_on_a_grid(self):
        lost, left = self.measures(f"{BLOCKS} --equation '3*u_t = laplace(u)' --initial 'x*(3 - x)*y*(1 - y)' --time 0.2 --time-tol 1e-7",
                                   "time_integral(flux(u, boundary))", "3*integral(u)")
        start, = self.measures(f"{BLOCKS} --equation '3*u_t = laplace(u)' --initial 'x*(3 - x)*y*(1 - y)' --time 1e-12 --steps 1", "3*integral(u)")
        self.near(lost + left, start, 1e-5)
        self.near(self.measures("--equation -laplace(u)=1 --n 8", "flux(u, left)", "flux(u, boundary)"), [0.25, 1], 1e-7)

    def test_periodic_sides_of_a_shape(self):
        for shape, sides in [("rectangle(0,0,1,1) - disc(0,0.5,0.2) - disc(1,0.5,0.2)", "--size 0.1 --refine 1"), ("box(0,0,0,1,0.4,0.3)", "--size 0.1")]:
            done = self.json(f"--geometry '{shape}' {sides} --equation '-laplace(u) + u = 0' --manufacture 'sin(2*pi*x + 1)' --left periodic --right periodic "
                             "--boundary u_n=0 --estimate off")
            self.assertLess(done["error_max"], 1e-2)
        self.refused("--geometry 'polygon(0,0,1,0,1,2,0,1)' --equation -laplace(u)=1 --left periodic --right periodic", "same shape")

    def test_the_default_mesh_is_graded_at_a_wire(self):
        capacity, = self.measures("--geometry 'disc(0,0,2)*rectangle(-2,0,2,2) - disc(0,0.02,0.005)' --equation laplace(u)=0 "
                                  "--on 'hypot(x, y - 0.02) < 0.0055: u = 1'", "-flux(u, hypot(x, y - 0.02) < 0.0055)")
        self.near(capacity, 2 * PI / np.arccosh(4), 2e-3)

    def test_a_thin_curved_layer_keeps_its_shape(self):
        self.near(self.measures("--part 'coat = disc(0,0,1.001)' --part 'rod = disc(0,0,1)' --equation -laplace(u)=1", "integral(in(coat))"), PI * (1.001**2 - 1), 1e-4)

    @needs("LAPACKE")
    def test_the_tip_of_a_slit_is_graded(self):
        self.near(self.json("eig --geometry 'disc(0,0,1) - line(0,0,1,0)' --equation -laplace(u)=0 --count 1 --estimate off")["eigenvalues"], PI**2, 2e-4)

    def test_a_contact_that_makes_heat_draws_a_warning_and_a_sound_one_none(self):
        self.assertIn("does not enter", self.call(f"{BLOCKS} {WALL} --on 'between(a, b): 2*u_n = other(u) - u'").stderr)
        sound = self.json(f"{BLOCKS} {WALL} --on 'between(a, b): if(in(a), 2, 4)*u_n = other(u) - u'")
        self.assertEqual([sound["warnings"], sound["error_estimate"] < 1e-4], [[], True])

    def test_a_contact_for_one_unknown_says_that_it_cuts_the_other(self):
        system = f"{BLOCKS} --unknowns u,v --equation 'laplace([u, v]) = 0' --boundary free --left 'u = 0; v = 0' --right 'u = 1; v = 3'"
        self.assertIn("cuts v too", self.call(f"{system} --on 'between(a, b): u_n = other(u) - u'").stderr)
        joined = self.json(f"{system} --on 'between(a, b): u_n = other(u) - u; v_n = 1e6*(other(v) - v)' --measure 'm = at(v, 2, 0.5)'")
        self.assertEqual(joined["warnings"], [])
        self.near(joined["measures"]["m"], 2, 1e-5)

    def test_what_matches_nothing_is_named(self):
        for bad, word in [("--part 'c = rectangle(-1,-1,2,2)'", "part 'a'"), ("--part a=disc(0,0,1)", "two parts"), ("--measure m=integral(in(c))", "'c'"),
                          ("--on 'point(5, 5): u = 0'", "point(5, 5)"), ("--part 'c = disc(9,0,1)' --on 'between(a, c): u = 0'", "between(a, c)"),
                          ("--part 'c = disc(9,0,1)' --on 'between(a, c): u_n = other(u)'", "between(a, c)"), ("--part c=disc(2,0.5,0.2) --on 'c: u = 1'", "'c'"),
                          ("--left 'u_n = other(u)'", "inner faces"), ("--part 'c = line(0,0,1,1)'", "slit"), ("--measure 'm = flux(2*u, left)'", "name of an unknown")]:
            self.refused(f"{BLOCKS} --equation -laplace(u)=1 {bad}", word)

    def test_saved_meshes_keep_their_groups(self):
        contact = "--on 'between(a, b): if(in(a), 2, 4)*u_n = 0.5*(other(u) - u)'"
        for ending in ["msh", "vtu"]:
            self.call(f"{BLOCKS} {WALL} {contact if ending == 'msh' else ''} --field q=u_x --output s.{ending}")
            self.near(self.measures(f"--mesh s.{ending} {WALL} {contact}", "integral(in(b))", "flux(u, right)"), [2, 100 / 3], 1e-7)
            saved = meshio.read(f"s.{ending}")
            self.assertEqual([list(saved.field_data["b"]), "q" in saved.point_data], [[2, 2], True])
        self.call(f"{BLOCKS} --equation u_t=laplace(u) --time 1 --times 1 --output s.pvd")
        self.assertEqual(set(meshio.read("s-0000.vtu").cell_data["group"][0]), {1, 2})

    def test_cad_files_with_their_scale(self):
        gmsh("Box(1) = {100,0,0,40,20,10};", "-0", "-o", "a b.step")
        gmsh("Disk(1) = {5,5,0,10};", "-0", "-o", "disc.brep")
        self.near(self.measures("""--part 'a = file("a b.step")' --part 'b = box(0.13,0,0,0.15,0.02,0.01)' --scale 1e-3 --size 0.01 --equation -laplace(u)=1""",
                                "integral(in(a))", "average(x)"), [6e-6, 0.125], 1e-9)
        self.near(self.measures("--geometry 'file(disc.brep) - rectangle(0,0,1,1)' --size 2 --equation -laplace(u)=1", "integral(1)"), 100 * PI - 1, 1e-4)

    def test_iges_files_arrive_in_millimetres(self):
        for name, unit, metres in [("mm.iges", "2,2HMM", 1e-3), ("inch.igs", "1,4HINCH", 0.0254)]:
            Path(name).write_text(iges_plate(unit))
            self.near(self.measures(f"--geometry 'file({name})' --scale 1e-3 --equation -laplace(u)=1", "integral(1)"), 200 * metres**2, 1e-9)

    def test_meshes_of_other_programs(self):
        for name, more in [("m.inp", ["-order", "2"]), ("m.bdf", []), ("m.unv", []), ("m.mesh", []), ("m.vtk", []), ("m.msh", ["-format", "msh40"])]:
            gmsh("Box(1) = {0,0,0,2,1,1}; Mesh.MeshSizeMin = 1;", "-3", "-o", name, *more)
            self.near(self.measures(f"--mesh {name} --scale 2 --equation -laplace(u)=1", "integral(x*in(1))" if name in ["m.bdf", "m.mesh"] else "integral(x)"), 32, 1e-6)

    def test_the_sets_of_abaqus(self):
        Path("cube.inp").write_text(CUBE)
        run = "--mesh cube.inp --equation laplace(u)=0 --boundary u_n=0 --on 'Base: u = 1' --on 'Lid: u_n = 2'"
        self.near(self.measures(run, 'integral(u*in("the block"))', "flux(u, Base)"), [2, 2], 1e-7)
        Path("cube.inp").write_text(CUBE.replace("*Elset", "*Nset, nset=Base\n7\n*Elset"))
        self.near(self.measures(run, "at(u, 1, 1, 1)"), 1, 1e-12)
        for old, new, word in [("80, 0, 1, 1", "8, 0, 1, 1", "no node 80"), ("DC3D8", "XYZ", "XYZ"), ("5, 6, 7, 80", "5, 6", "lacks"),
                               ("1, 4, 1", "1, " * 80, "too many entries"), ("*Heading", "*Include, input=x", "other files"), ("2, 1, 0, 0", "2, one, 0, 0", "line 5")]:
            Path("cube.inp").write_text(CUBE.replace(old, new))
            self.refused(run, word)

    def test_an_abaqus_file_without_sets(self):
        Path("bare.inp").write_text("*Node\n1,0,0\n2,3,0\n3,0,1\n*Element,type=CPS3\n1,1,2,3\n")
        self.near(self.measures("--mesh bare.inp --equation -laplace(u)+u=1 --boundary u_n=0", "integral(u)"), 1.5, 1e-9)

    def test_no_file_is_run_as_a_script(self):
        script = f'SystemCall "touch {Path("ran").absolute()}";\n'
        gmsh("Rectangle(1) = {0,0,0,1,1};", "-2", "-o", "good.unv")
        Path("good.unv.opt").write_text(script)
        self.call("--mesh good.unv --equation -laplace(u)=1")
        for ending in ["step", "iges", "brep", "inp", "bdf", "unv", "mesh", "med", "vtk", "vtu", "msh", "geo"]:
            Path(f"m.{ending}").write_text(script)
            self.refused(f"--mesh m.{ending} --equation -laplace(u)=1", f"m.{ending}")
            self.refused(f"--geometry 'file(m.{ending})' --equation -laplace(u)=1", f"m.{ending}")
        self.assertFalse(Path("ran").exists())
        self.assertIn("gmsh", self.call("--mesh good.unv --equation -laplace(u)=1", exit=3, env={"PATH": ""}).stderr)


class PairsAndPieces(Case):
    SECTOR = ("Point(1) = {0,0,0}; Point(2) = {1,0,0}; Point(3) = {2,0,0}; Point(4) = {1,Sqrt(3),0};"
              "Point(5) = {0.5,Sqrt(3)/2,0}; Line(1) = {2,3}; Circle(2) = {3,1,4}; Line(3) = {5,4};"
              "Circle(4) = {2,1,5}; Curve Loop(1) = {1,2,-3,-4}; Plane Surface(1) = {1};"
              "Periodic Curve{3} = {1} Rotate{{0,0,1},{0,0,0},Pi/3}; Mesh.MeshSizeMax = 0.1;"
              'Physical Curve("from") = {1}; Physical Curve("to") = {3}; Physical Surface(9) = {1};')

    def test_a_sector_is_joined_by_the_pairs_of_its_file(self):
        """Only the arcs are told the solution. It is odd about neither straight side."""
        problem = ("--mesh m.msh --equation '-laplace(u) = 0' --quiet "
                   "--exact 'hypot(x,y)^6*sin(6*atan2(y,x) + 1)/64'")
        for form in (("-format", "msh2"), ("-format", "msh2", "-bin"), (), ("-bin",)):
            gmsh(self.SECTOR, "-2", "-order", "2", *form)
            for sides in ("--boundary periodic", "--on 'from: periodic' --on 'to: periodic' --refine 1"):
                run = self.json(f"{problem} {sides}")
                self.assertLess(run["error_max"], 2e-3)
                self.assertEqual(run["warnings"], [])
        self.assertEqual(self.json(f"{problem} --boundary periodic")["unknowns"] -
                         self.json(problem)["unknowns"], 19)
        self.refused(f"{problem} --on 'from: periodic'", "no image")
        self.refused("--mesh m.msh --unknowns u,v --equation '-laplace(u) = v; -laplace(v) = 1' "
                     "--boundary periodic", "turned")

    def test_a_pair_in_contact_floats_beside_one_that_is_held(self):
        parts = " ".join(f"--part '{name} = rectangle({x},0,{x + 1},1)'" for name, x in zip("abcd", (0, 1, 3, 4)))
        contacts = " ".join(f"--on 'between({pair}): u_n = 2*(other(u) - u)'" for pair in ("a, b", "c, d"))
        problem = f"{parts} --size 0.5 {contacts} --left u=1 --boundary u_n=0 --quiet"
        self.refused(f"{problem} --equation '-laplace(u) = 1'", "no solution")
        run = self.json(f"{problem} --equation '-laplace(u) = in(d) - in(c)' --probe 3,0.5 --probe 5,0.5")
        self.assertAlmostEqual(run["probes"][1] - run["probes"][0], 1.5, 6)

    def test_a_reaction_holds_the_inertia_of_the_support(self):
        """u = t^2 / 2 + x^2 / 2 has the flux 1 at x = 1, on any mesh."""
        run = self.json("--equation 'u_tt = u_xx' --discretization p2 --n 4 --exact '(t^2 + x^2)/2' "
                        "--time 0.7 --measure 'f = flux(u, right)' --quiet")
        self.assertAlmostEqual(run["measures"]["f"], -1, 5)


class InnerPlaces(Case):
    PARTS = "--part 'a = rectangle(0,0,0.5,1)' --part 'b = rectangle(0.5,0,1,1)' --size 0.2 --quiet"

    def test_an_extreme_between_two_parts(self):
        got = self.json(f"{self.PARTS} --equation '-laplace(u) = 0' --boundary 'u = x + y' --measure 'm = maximum(u, between(a, b))'")
        self.near(got["measures"]["m"], 1.5, 1e-7)

    def test_no_flux_leaves_through_a_named_surface_inside(self):
        nodes = "1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0.5 0.5 0"
        cells = "1 1 2 1 1 1 5\n2 2 2 2 1 1 2 5\n3 2 2 2 1 2 3 5\n4 2 2 2 1 3 4 5\n5 2 2 2 1 4 1 5"
        with open("m.msh", "w") as file:
            file.write(f'$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n1 1 "mid"\n$EndPhysicalNames\n'
                       f"$Nodes\n5\n{nodes}\n$EndNodes\n$Elements\n5\n{cells}\n$EndElements\n")
        self.refused("--mesh m.msh --equation '-laplace(u) = 1' --measure 'q = flux(u, mid)' --quiet", "between(A, B)")

    def test_parts_that_meet_across_periodic_sides_draw_a_warning(self):
        got = self.json(f"{self.PARTS} --equation '-laplace(u) + u = x' --boundary periodic --on 'between(a, b): u_n = other(u) - u'")
        self.assertTrue(any("across the periodic sides" in warning for warning in got["warnings"]))
