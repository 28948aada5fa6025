"""Several unknowns: species, solids and flows, against closed forms and published values."""
import itertools

import meshio
import numpy as np

from harness import Case, needs

SOLID = "--unknowns u,v --let 'w = [u, v]' --let 'sigma = 154e9*sym(grad(w)) + 115e9*div(w)*identity'"
FLOW = "--unknowns u,v,p --let 'w = [u, v]'"
STOKES = f"{FLOW} --equation '-laplace(w) + grad(p) = 0; div(w) = 0'"


class Species(Case):
    def test_a_slender_solid_is_told_which_cells_to_take(self):
        solid = "--unknowns u,v,w --equation 'laplace([u, v, w]) = [0, 0, 1]' --domain [0,50]x[0,2]x[0,1] --iterations 0 --solver jacobi"
        self.assertIn("--n 100x4x2", self.call(solid).stderr)
        self.assertNotIn("default cells", self.call(f"{solid} --n 4").stderr)

    def test_a_component_of_a_definition_is_explained(self):
        self.refused("cook --measure 'm = integral(sigma_xx)'", "define a --field")

    def test_a_law_that_has_another_sign_at_zero(self):
        """Joule heating with a resistivity T - 50: by Kohlrausch's relation, (T - 50)^2 + (V - 300)^2 is constant."""
        for ends in ("--left 'V = 0; T = 300' --right 'V = 600; T = 300'", "--left 'V = 0; T_n = 1e6*(300 - T)' --right 'V = 600; T_n = 1e6*(300 - T)'"):
            run = self.json(f"--unknowns V,T --equation 'dx(V_x/(T - 50)) = 0' --equation '-T_xx = V_x^2/(T - 50)' {ends} --probe 0.5")
            self.near(run["probes"][0], [300, 50 + (250**2 + 300**2)**0.5], 1e-4)

    def test_no_order_matters(self):
        equations = ["-laplace(a) + a*b = 1", "3*laplace(b) = b - a^2"]
        found = []
        for names, both in itertools.product(("a,b", "b,a"), itertools.permutations(equations)):
            got = self.json(f"--unknowns {names} --equation '{'; '.join(both)}' --left 'a = 1; b_n = 2' --n 8")
            found.append([got["fields"][name]["mean"] for name in "ab"])
        self.near(found, [found[0]] * 4, 1e-7)

    def test_a_tiny_unknown_converges_too(self):
        for term in ("b", "1e18*b^3"):
            got = self.json(f"--unknowns a,b --equation '-laplace(a) = 0; -div(exp(4*x)*grad(b)) + 50*{term} = 0' --n 24"
                            " --manufacture 'a = 1e6*(x + y^2); b = 1e-8*x*y' --discretization p2")
            self.assertLess(got["fields"]["b"]["error_max"], 1e-13, term)

    def test_counts(self):
        self.refused("--unknowns a,b --equation '-laplace(a) = b'", "1 equation for 2 unknowns")
        self.refused(f"{STOKES} --left 'w = 0; p = 1'", "pressure")
        self.refused(f"{SOLID} --equation 'div(sigma) = 0' --left 'w = 0; u_n = 1'", "too many")


class Solids(Case):
    def test_lame_s_thick_tube(self):
        got = self.json(f"{SOLID} --geometry 'disc(0,0,2) - disc(0,0,1)' --equation 'div(sigma) = 0' --boundary free"
                        " --on 'hypot(x,y) < 1.5: sigma*normal = -3e8*normal' --probe 0,1")
        self.near(got["probes"][0], [0, 1e8 / (2 * 192e9) + 4e8 / 154e9], 1e-4, 5e-7)

    @needs("LAPACKE")
    def test_a_free_body(self):
        self.refused(f"{SOLID} --equation 'div(sigma) = 0' --boundary free --n 4"
                     " --left 'sigma*normal = [0, -1]' --right 'sigma*normal = [0, 1]'", "rotation")
        values = self.json(f"eig {SOLID} --equation '-div(sigma) = 0' --boundary free --n 8 --count 4")["eigenvalues"]
        self.assertLess(np.max(np.abs(values[:3])), 1e-8 * values[3])

    @needs("LAPACKE")
    def test_it_is_symmetric_on_a_slanted_roller(self):
        got = self.json(f"analyze {SOLID} --geometry 'polygon(0,0, 2,0, 1,1)' --size 0.4 --equation 'div(sigma) = 0'"
                        " --boundary 'dot(w, normal) = 0; free'")
        self.assertTrue(got["symmetric"] and got["positive_definite"])

    def test_published_values(self):
        for name, value in (("cook", 23.968), ("nafems-le1", 92.7), ("plate", 0.00126532)):
            self.near(list(self.json(name)["measures"].values()), [value], 3e-3)

    def test_files_hold_names_and_vectors(self):
        first = self.json("cook --size 6 --output u.vtu")
        data = meshio.read("u.vtu").point_data
        self.near(data["(u,v)"][:, 1], data["v"].ravel(), 0)
        again = self.json("cook --size 6 --initial @u.vtu --solver cg --iterations 0")
        self.near(again["measures"]["rise"], first["measures"]["rise"], 1e-9)


class Flows(Case):
    def test_water_in_a_periodic_channel_with_a_slip_wall(self):
        got = self.json(f"{FLOW} --equation '1000*grad(w)*w + grad(p) = 1e-3*laplace(w) + [2, 0]; div(w) = 0' --n 8"
                        " --domain [0,1e-2]x[0,1e-3] --left periodic --right periodic"
                        " --top 'dot(w, normal) = 0; free' --probe 0,1e-3")
        self.near(got["probes"][0][0], 1e-3, 1e-6)

    def test_atmospheric_pressure_does_not_hide_the_flow(self):
        got = self.json(f"{FLOW} --domain [0,.02]x[0,.01] --let 'S = 1e-3*grad(w) - p*identity' --equation 'div(S) = 0; div(w) = 0'"
                        " --left 'w = [.4*y*(.01 - y), 0]' --right 'S*normal = -101325*normal' --probe .01,.005 --n 32")
        self.near(got["probes"][0][:2], [1e-5, 0], 0, 1e-9)

    def test_still_water_stays_still_within_curved_walls(self):
        for inertia, wall in (("", "w = 0"), ("", "dot(w, normal) = 0; free"), ("1000*grad(w)*w + ", "w = 0")):
            got = self.json(f"{FLOW} --geometry 'ellipse(0,0,.1,.05)' --size 0.015 --boundary '{wall}' --equation"
                            f" '{inertia}grad(p) = 2e-3*div(sym(grad(w))) + [0, -9810]; div(w) = 0'")
            self.assertLess(got["fields"]["u"]["max"], 1e-6)

    def test_stokes_iterations_do_not_grow(self):
        for n, precond, most in [(16, "block", 40), ("63 --solver gmres --precond block", "block", 40),
                                 (32, "coupled", 12), (63, "coupled", 12), (64, "coupled", 12)]:
            got = self.json(f"{STOKES} --top 'w = [x*(1 - x), 0]' --n {n} --tol 1e-8")
            self.assertIn(precond, got["method"])
            self.assertLessEqual(got["iterations"], most)

    def test_the_coupled_cycle_finds_exact_flows(self):
        air = "1.2*grad(w)*w + grad(p) = 1.8e-5*laplace(w); div(w) = 0"
        for sides in ["--right 'w = [40*y*(0.01 - y), 0]'", "--right free"]:
            got = self.json(f"{FLOW} --domain '[0,0.02]x[0,0.01]' --equation '{air}' --left 'w = [40*y*(0.01 - y), 0]' {sides} --n 32x16"
                            " --solver gmres --precond coupled --measure 'drop = at(p, 0, 0.005) - at(p, 0.02, 0.005)'")
            self.near(got["measures"]["drop"], 1.8e-5 * 80 * 0.02, 1e-5)
        got = self.json("--unknowns u,v,w,p --let 'd = [u, v, w]' --equation '30*grad(d)*d + grad(p) = laplace(d); div(d) = 0'"
                        " --manufacture 'u = y*z; v = x^2; w = x*y; p = x + z' --n 4 --solver gmres --precond coupled")
        self.assertLess(got["error_max"], 1e-5)
        self.refused(f"{STOKES} --top 'w = [x*(1 - x), 0]' --n 3 --solver gmres --precond coupled", "4 cells or more")

    @needs("SuiteSparse")
    def test_the_coupled_cycle_takes_convection_and_heat(self):
        for problem, most in [("cavity --set Re=400", 60), ("convection --set Ra=1e5", 40)]:
            cycled, factored = (self.json(f"{problem} --n 32 {method}") for method in ("--solver gmres --precond coupled", "--solver direct"))
            self.near(list(cycled["measures"].values()), list(factored["measures"].values()), 1e-6)
            self.assertLessEqual(cycled["linear_iterations"], most)

    def test_still_layers_of_very_different_viscosity(self):
        for side in "<>":
            got = self.json(f"{FLOW} --n 32 --let 'mu = if(x {side} 0.5, 1e-3, 1e4)' --equation"
                            " 'grad(p) = div(2*mu*sym(grad(w))) + [0, -9810]; div(w) = 0'")["fields"]
            self.near([got["p"]["min"], got["p"]["max"]], [-4905, 4905], 1e-6)
            self.assertLess(got["u"]["max"], 1e-8)

    def test_a_named_solver_warns_of_a_flow_that_the_pressure_hides(self):
        duct = (f"{FLOW} --n 16 --equation 'grad(p) = 1.8e-5*laplace(w); div(w) = 0' --left 'w = [0.004*y*(1 - y), 0]'"
                " --solver gmres --precond block --right '1.8e-5*grad(w)*normal - p*normal = ")
        self.assertIn("still wrong", self.call(f"{duct} -101325*normal'").stderr)
        self.assertEqual(self.call(f"{duct} 0*normal'").stderr, "")

    def test_a_varying_density_in_a_closed_box(self):
        got = self.json(f"{FLOW} --n 12 --equation 'grad(p) = laplace(w); div(w) = 5*v' --manufacture 'u = x*y; v = y^2 - x; p = x - y'")
        self.assertLess(got["error_max"], 1e-7)

    def test_stokes_flow_in_space(self):
        got = self.json("--unknowns u,v,w,p --let 'd = [u, v, w]' --equation '-laplace(d) + grad(p) = 0; div(d) = 0'"
                        " --manufacture 'u = y*z; v = x^2; w = x*y; p = x + z' --n 5")
        self.assertLess(got["error_max"], 1e-5)

    def test_a_net_inflow_is_refused(self):
        for wind in ("", " + grad(w)*w"):
            self.refused(f"{FLOW} --equation '-laplace(w){wind} + grad(p) = 0; div(w) = 0' --n 16"
                         " --left 'w = [y*(1 - y), 0]' --right 'w = [0.99*y*(1 - y), 0]'", "flows in and out")

    def test_published_values(self):
        self.near(list(self.json("cavity --n 32")["measures"].values()), [-0.3885698, -0.5270771], 3e-2)
        self.near(self.json("convection --n 16")["measures"]["Nu"], 2.2448, 2e-3)

    @needs("LAPACKE")
    def test_the_lowest_stokes_mode(self):
        self.near(self.json(f"eig {STOKES} --n 16 --count 1")["eigenvalues"], [52.344691], 1e-3)


class Cycles(Case):
    def test_an_odd_box_has_a_coupled_cycle(self):
        for cells in ("31", "27x17"):
            got = self.json(f"{STOKES} --boundary 'w = [y*(1 - y), 0]' --n {cells} --solver gmres --precond coupled --tol 1e-11"
                            " --measure 'drop = at(p, 0, 0.5) - at(p, 1, 0.5)'")
            self.assertLessEqual(got["iterations"], 25)
            self.near(got["measures"]["drop"], 2, 1e-6)

    def test_a_slender_beam_keeps_its_cycle(self):
        """The tip of a cantilever under its own weight sinks by 3 q L^4 / (2 E), in plane strain with E / (1 - nu^2) for E."""
        got = self.json(f"{SOLID} --equation '-div(sigma) = [0, -1]' --domain '[0,100]x[0,1]' --n 701x7 --left 'w = 0' --boundary free"
                        " --measure 'tip = at(v, 100, 0.5)' --estimate off")
        self.assertIn("preconditioned by mg", got["method"])
        self.near(got["measures"]["tip"], -1.5e8 * (77e9 + 115e9 / 2) / (2 * 77e9 * (77e9 + 115e9)), 2e-3)
