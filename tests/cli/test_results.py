"""Fields, cuts, measures over time and events, against closed forms."""
import io
from pathlib import Path

import meshio
import numpy as np
from harness import Case, column, needs

PI = np.pi
HEAT = "--equation u_t=u_xx --initial 'sin(pi*x)'"
STRETCHED = ("--unknowns u,v --let w=[u,v] --let 'hooke(e, mu) = 2*mu*e + 3*trace(e)*identity' --let 'S = hooke(sym(grad(w)), 5)' "
             "--equation 'div(S) = 0' --boundary 'w = [x + 2*y, 4*y]' --n 3 --field stress=S --field 'd = w - [0, average(v)]'")


class Definitions(Case):
    def value(self, definitions, expression):
        return self.json(f"poisson1d {definitions} --measure 'm = {expression}' --estimate off")["measures"]["m"]

    def test_arguments_hide_other_names_only_in_their_own_text(self):
        self.assertEqual(self.value("--let a=100 --let b=a --let 'f(a, x) = a*x + b' --let 'g(b) = f(b, f(1, b))'", "g(2)"), 304)
        self.assertEqual(self.value("--let 'sin(a) = 2*a' --let 'at(a, b) = a - b'", "at(sin(3), 1)"), 5)
        self.assertEqual(self.value("--let 'f(a) = a' --set 'f(b) = b^2'", "f(3)"), 9)
        self.near(self.value("--let 'mean(f) = integral(f)/integral(1)'", "mean(x)"), 0.5, 1e-12)

    def test_maximum_of_two_values_is_still_the_larger(self):
        self.near(self.value("--let a=0.5", "integral(maximum(x, a)) + minimum(3, 2, pi) + maximum(1, pi)"), 0.625 + 2 + PI, 1e-12)

    def test_mistakes(self):
        doubling = " ".join(f"--let 'f{k + 1}(a) = f{k}(a) + f{k}(a)'" for k in range(40))
        for definitions, call, word in [("--let 'f(a) = f(a)'", "f(1)", "itself"), ("--let 'f(a) = a'", "f(1, 2)", "takes 1 argument"),
                                        ("--let 'f(a, a) = a'", "1", "its own"), ("--let 'f(u) = u_x'", "f(x)", "dx(u)"),
                                        ("--let 'f(a) = a'", "f", "is a function"), (f"--let 'f0(a) = a' {doubling}", "f40(x)", "limit")]:
            self.refused(f"{definitions} --equation '-u_xx = {call}'", word)


class Fields(Case):
    def test_each_format_has_the_components(self):
        wanted = {"stress_xx": 25, "stress_xy": 10, "stress_yx": 10, "stress_yy": 55}
        for ending in ["vtu", "vtk", "msh", "csv", "dat"]:
            fields = self.json(f"{STRETCHED} --output s.{ending}")["fields"]
            back = self.json(f"poisson2d --let a=@s.{ending}:stress_xy --let b=@s.{ending}:d_y --measure a=average(a) --measure b=maximum(b) --n 4")
            self.near(list(back["measures"].values()), [10, 2], 1e-6)
        self.near([fields[name]["mean"] for name in wanted], list(wanted.values()), 1e-6)
        self.near(fields["stress"]["max"], np.linalg.norm(list(wanted.values())), 1e-6)
        self.near(self.json(f"{STRETCHED} --measure m=average(stress_yy)")["measures"]["m"], 55, 1e-6)
        self.near(meshio.read("s.vtu").point_data["stress"][5], [25, 10, 0, 10, 55, 0, 0, 0, 0], 1e-6)
        self.call(f"{STRETCHED} --output s.npy")
        self.near(np.load("s.npy")[2:6].reshape(4, -1).mean(axis=1), list(wanted.values()), 1e-6)

    def test_a_file_with_fields_is_still_a_first_guess(self):
        for ending in ["csv", "npy", "vtu", "vtk"]:
            self.call(f"poisson2d --n 8 --field q=grad(u) --output u.{ending}")
            self.assertLess(self.json(f"poisson2d --n 8 --initial @u.{ending}{':1' * (ending == 'npy')} --iterations 0")["relative_residual"], 1e-7)

    def test_a_flux_is_continuous_where_the_slope_is_not(self):
        for kind in ["fd", "p1", "p2"]:
            done = self.json(f"--let 'k = if(x < 0.5, 1, 100)' --equation '-dx(k*u_x) = 0' --right u=1 --n 8 --discretization {kind} "
                             "--field q=k*u_x --field slope=u_x --cut 0,1")
            self.near([done["fields"]["q"]["min"], done["fields"]["q"]["max"], *done["cuts"][0]["q"]], 200 / 101, 1e-6)
            self.near([done["fields"]["slope"]["min"], done["fields"]["slope"]["max"]], [2 / 101, 200 / 101], 1e-6)

    def test_complex_fields_and_rates(self):
        self.call("--equation 'u_xx = 0' --right 'u = 3 + 4i' --n 2 --field 'p = abs(u_x)^2' --field q=u_x --output u.csv")
        self.assertEqual(Path("u.csv").read_text().split()[0], "x,u,u_imag,p,q,q_imag")
        self.near(np.loadtxt("u.csv", delimiter=",", skiprows=1)[1, 3:], [25, 3, 4], 1e-9)
        self.call(f"{HEAT} --time 0.1 --times 0.05,0.1 --field r=u_t --output s.pvd")
        self.near(meshio.read("s-0000.vtu").point_data["r"].min(), -PI**2 * np.exp(-PI**2 / 20), 1e-3)

    @needs("LAPACKE")
    def test_fields_of_modes(self):
        self.call("eig --equation -u_xx=0 --count 2 --field q=u_x --output m.csv")
        self.near(abs(np.loadtxt("m.csv", delimiter=",", skiprows=1)[0, 3:]), np.sqrt(2) * PI * np.array([1, 2]), 5e-3)

    def test_mistakes(self):
        for bad, word in [("--field u=2*u", "an unknown"), ("--field q=u_xx", "first derivatives"), ("--field q=grad(u) --field q_x=u", "another field"),
                          ("--let q=1 --field q=u", "something else"), ("--field a=b --field b=a", "itself"), ("--field u_x", "NAME ="),
                          ("--cut 0,0,1", "4 numbers"), ("--cut 0,1.5,1.5,0.9", "does not meet"), ("--cut 1,1,1,1", "same point"),
                          ("--measure m=time_integral(integral(u))", "in time"), ("--measure 'm=maximum(u, lft)'", "no side or group"),
                          ("--let a=1 --continue a=1,2 --probe a/4,0", "continued")]:
            self.refused(f"poisson2d {bad}", word)


class Cuts(Case):
    def test_a_table_csv_and_json_agree(self):
        run = "--let a=0.5 --equation 'laplace(u) = 0' --exact 'x + 2*y + 3*z' --n 4 --cut 0,0,0,1,a,1 --cut 0,0,a,2,0,a --cut-points 5 --quiet"
        first, second = self.json(run)["cuts"]
        self.near([first["s"], first["u"]], [np.linspace(0, 1.5, 5), np.linspace(0, 5, 5)], 1e-6)
        self.assertEqual(second["u"][3:], [None, None])
        self.near(np.loadtxt(io.StringIO(self.call(run).stdout))[:5, 4], first["u"], 1e-9)
        table = np.genfromtxt(io.StringIO(self.call(f"{run} --format csv").stdout), delimiter=",", names=True)
        self.near(table["u"][table["cut"] == 2][:3], [1.5, 2, 2.5], 1e-6)


class Measures(Case):
    def within_bars(self, command, wanted, largest):
        done = self.json(f"{command} --quiet")
        for name, value in wanted.items():
            self.assertLessEqual(abs(done["measures"][name] - value), done["measure_errors"][name] + 1e-7 * abs(value), f"{name}: {command}")
            self.assertLess(done["measure_errors"][name], largest * abs(value), f"{name}: {command}")

    def test_means_and_the_places_of_extremes(self):
        for kind in ["fd", "p2 --n 16"]:
            self.within_bars("--equation 'laplace(u) = 0' --manufacture '300 + cos(x - 0.37 + (y - 0.61)/2)*cos(y - 0.61)' --measure 'a = at_maximum(u, x)' "
                             "--measure 'b = at_maximum(u, y)' --measure 'c = at_maximum(u, x, top)' --measure 'd = average(x*y, y > 0.999)' "
                             f"--measure 'e = minimum(u - 300, left)' --discretization {kind}",
                             {"a": 0.37, "b": 0.61, "c": 0.175, "d": 0.5, "e": np.cos(0.675) * np.cos(0.61)}, 2e-2)

    def test_totals_peaks_and_rates_for_each_stepper(self):
        wanted = {"a": 2 / PI**3 * (1 - np.exp(-PI**2 / 10)), "b": 1 / (2 * PI**2 * np.e), "c": -PI**2 * np.exp(-PI**2 / 10), "d": np.log(2) / PI**2}
        measures = ("--time 0.1 --measure a=time_integral(integral(u)) --measure 'b = time_maximum(t*at(u, 0.5)^2)' --measure 'c = at(u_t, 0.5)' "
                    "--measure 'd = time_integral(maximum(u) > 0.5)' --estimate on")
        for how in ["", "--stepper rk4 --n 16", "--stepper bdf2 --steps 100", "--stepper crank-nicolson", "--discretization p2 --n 8"]:
            self.within_bars(f"{HEAT} {measures} {how}", wanted, 2e-2)

    def test_the_rate_of_a_moving_wall_and_the_energy_of_a_wave(self):
        for kind in ["fd", "p2"]:
            done = self.json(f"--equation u_t=u_xx --manufacture '300 + t^2*(1 + x)' --time 2 --n 4 --discretization {kind} "
                             "--measure 'a = at(u_t, 1)' --measure b=time_integral(integral(u_t))")
            self.near(list(done["measures"].values()), [8, 6], 1e-4)
        self.within_bars("--equation u_tt=u_xx --initial 'sin(pi*x)' --time 0.8 --measure 'e = time_maximum(integral(u_t^2))'", {"e": PI**2 / 2}, 1e-2)

    def test_a_peak_at_a_switch(self):
        done = self.json("--equation 'u_t = u_xx - u + (t < 0.7)' --boundary u_n=0 --n 4 --time 3 --measure p=time_maximum(average(u)) "
                         "--measure r=time_minimum(average(u_t))")
        self.near(list(done["measures"].values()), [1 - np.exp(-0.7), np.exp(-0.7) - 1], 2e-5)

    def test_an_integrand_that_is_faster_than_the_steps(self):
        done = self.json("--equation 'u_t = u_xx + 10' --initial 300 --boundary u_n=0 --n 4 --time 10 --measure 'dose = time_integral(10^((average(u) - 394)/10))' "
                         "--measure 'wave = time_integral(cos(30*t))' --measure 'gate = time_integral(abs(t - 7) < 0.05)'")
        self.near(list(done["measures"].values()), [10**0.6 / np.log(10), np.sin(300) / 30, 0.1], 1e-5)

    def test_an_extreme_beside_a_wall_or_a_seam_and_a_mean_in_a_region(self):
        self.near(self.json("--equation u_xx=-1 --right u_n=-0.004 --measure 'w = at_maximum(u, x)'")["measures"]["w"], 0.996, 1e-6)
        self.within_bars("--equation '-u_xx + u = 0' --manufacture 'cos(2*pi*(x + 0.004))' --boundary periodic --measure 'w = at_maximum(u, x)'", {"w": 0.996}, 1e-3)
        done = self.json("--geometry 'disc(0,0,1)' --equation laplace(u)=0 --boundary 'u = x*cos(0.3) + y*sin(0.3)' --measure 'w = at_maximum(u, y)'")
        self.assertLess(abs(done["measures"]["w"] - np.sin(0.3)), done["measure_errors"]["w"] or 0.016)  # half a spacing, if there is no bar
        self.near(self.json("--equation -laplace(u)=1 --region 'x^2 + y^2 < 1' --domain [-1,1]x[-1,1] --boundary u=300 --measure a=average(u)")["measures"]["a"], 300.125, 0, 0.01)

    def test_a_run_ends_on_its_event(self):
        for test, t in [("at(u, 0.5) < 0.5", np.log(2) / PI**2), ("time_integral(integral(u)) > 1/pi^3", np.log(2) / PI**2), ("t > 0.25 && maximum(u) < 2", 0.25)]:
            done = self.json(f"{HEAT} --time 100 --until '{test}' --measure 'm = at(u, 0.5)'")
            self.assertTrue(done["until_met"])
            self.assertLessEqual(abs(done["t"] - t), done["t_error"] + 1e-8)
            self.assertLess(done["t_error"], 1e-3 * t)
            self.assertEqual([done["history"][-1]["t"], list(done["measures"])], [done["t"], ["m"]])
        late = self.json(f"{HEAT} --time 0.01 --until 'maximum(u) < 0.5'")
        self.assertEqual([late["until_met"], late["t"], len(late["warnings"])], [False, 0.01, 1])
        self.assertEqual(self.json(f"{HEAT} --time 1 --until 'maximum(u) < 2'")["steps"], 0)
        self.refused(f"{HEAT} --time 1 --until 'u < 2'", "test of measures")

    def test_the_answers_end_a_report_unless_a_method_is_named(self):
        run = "--equation '-u_xx = 2' --probe 0.5 --measure heat=integral(u)"
        probe, heat = (line.split() for line in self.call(run).stdout.splitlines()[-2:])
        self.assertEqual([probe[1], heat[1], heat[4]], ["u(x", "heat", "+-"])
        self.assertLess(abs(float(heat[3]) - 1 / 6), float(heat[5]))
        self.assertNotIn("Answers", self.call(f"{run} --solver cg").stdout)


class Studies(Case):
    def test_each_run_has_its_files(self):
        runs = self.json("study --let a=1 --equation u_xx=0 --right u=a --vary a=1/2,3 --vary n=2,4 --output 'u-{a}-{n}.csv' "
                         "--plot-solution '{n}-{a}.gp' --cut 0,1")["runs"]
        self.near(np.loadtxt("u-1_2-4.csv", delimiter=",", skiprows=1)[:, 1], np.linspace(0, 0.5, 5), 1e-7)
        self.assertEqual([len(list(Path().glob(f"*.{ending}"))) for ending in ("csv", "gp")], [4, 4])
        self.near([cuts[0]["u"][-1] for cuts in column(runs, "cuts")], [0.5, 0.5, 3, 3], 1e-7)
        self.call(f"study {HEAT} --time 0.1 --times 0.05,0.1 --vary n=4,8 --output 's{{n}}.pvd'")
        self.assertEqual(len(meshio.read("s8-0001.vtu").points), 9)

    def test_no_run_overwrites_another(self):
        for name, word in [("u.csv", "several runs"), ("u-{m}.csv", "not varied")]:
            self.refused(f"study poisson1d --vary n=8,16 --output '{name}'", word)
        self.refused("study poisson1d --vary n=8,16 --output '{n}/u.csv'", "8/u.csv", exit=3)
