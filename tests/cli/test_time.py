"""Problems in time, against closed forms."""
import os
import xml.etree.ElementTree as xml

import meshio
import numpy as np
from PIL import Image

from harness import Case, column, needs


class Steppers(Case):
    def test_t_in_the_data_or_in_a_coefficient(self):
        """One matrix serves for the first kind alone. Quadratics in x leave only the error of the steps."""
        for equation, right in (("u_t = u_xx + 2*t*(1 + x^2) - 2*(1 + t^2)", "u = 2*(1 + t^2)"),
                                ("u_t = (1 + 50*t)*u_xx + 2*t*(1 + x^2) - 2*(1 + 50*t)*(1 + t^2)", "u = 2*(1 + t^2)"),
                                ("u_t = u_xx + 2*t*(1 + x^2) - 2*(1 + t^2) + 50*t*((1 + t^2)*(1 + x^2) - u)", "u_n = 2*(1 + t^2)"),
                                ("u_t = u_xx + 2*t*(1 + x^2) - 2*(1 + t^2)", "u_n + 50*t*u = (2 + 100*t)*(1 + t^2)")):
            got = self.json(f"--equation '{equation}' --initial '1 + x^2' --left u_n=0 --right '{right}' --time 1 --probe 0.5 --quiet")
            self.near(got["probes"], [2.5], 1e-4)

    def test_amplification_factors(self):
        z, g = -0.01 * 4 * 16 * np.sin(np.pi / 8) ** 2, 2 - np.sqrt(2)
        factors = {"euler": 1 + z, "rk4": 1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24, "backward-euler": 1 / (1 - z),
                   "crank-nicolson": (2 + z) / (2 - z),
                   "tr-bdf2": ((2 + g * z) / (2 - g * z) - (1 - g) ** 2) / (g * (2 - g)) / (1 - g * z / 2)}
        for name, factor in factors.items():
            got = self.json(f"--equation 'u_t = u_xx' --initial 'sin(pi*x)' --n 4 --time 0.1 --steps 10 --stepper {name} --probe 0.5")
            self.near(got["probes"], [factor**10], 1e-9)

    def test_orders_with_moving_ends(self):
        for kind in ("fd", "p2"):
            for name, order in (("backward-euler", 1), ("bdf2", 2), ("tr-bdf2", 2)):
                runs = self.json("study --equation '(3 + u)*u_t = u_xx' --manufacture '(1 + x)*cos(3*t)' --time 1 --n 4"
                                 f" --discretization {kind} --stepper {name} --vary steps=200,400")["runs"]
                self.near(runs[1]["order_l2"], order, 0.06)

    def test_the_mass_couples_to_a_moving_wall(self):
        for kind in ("p1", "q1", "supg"):
            got = self.json("--equation 'u_t = u_xx + u_yy + 2*t' --boundary 'u = t^2' --time 1 --n 4"
                            f" --discretization {kind} --stepper crank-nicolson --steps 10 --probe 0.25,0.5")
            self.near(got["probes"], [1], 1e-8)

    def test_a_large_grid_remembers_what_a_cycle_gains(self):
        n, steps = 64, 200
        z = -0.05 * 8 * n**2 * np.sin(np.pi / (2 * n)) ** 2
        small, large = (self.json(f"--equation 'u_t = u_xx + u_yy' --initial 'sin(pi*x)*sin(pi*y)' --time 0.05 --n {n} --steps {steps}"
                                  " --stepper bdf2 --probe 0.5,0.5", env={**os.environ, "PDESOLVE_SIZE_SCALE": scale})
                        for scale in ("1", "1000"))
        self.assertLess(large["iterations"], small["iterations"])
        self.near(large["probes"], small["probes"], 1e-6)
        self.near(large["probes"], [np.exp(z)], 2e-5)

    def test_bdf2_on_a_large_grid_follows_its_recurrence(self):
        """One mode obeys (1 + 2w) y' - (1 + w)^2 y + w^2 y'' = -(1 + w) h rate y', at a ratio w of the steps."""
        n, times = 32, sorted([*np.linspace(0, 0.05, 51), 0.0204])
        steps, rate = np.diff(times), 8 * n**2 * np.sin(np.pi / (2 * n)) ** 2 / 3
        y = [1, 1 / (1 + steps[0] * rate)]
        for last, h in zip(steps, steps[1:]):
            w = h / last
            y.append(((1 + w) ** 2 * y[-1] - w**2 * y[-2]) / (1 + 2 * w + (1 + w) * h * rate))
        for scale in ("1", "1000"):
            got = self.json(f"--equation '3*u_t = u_xx + u_yy' --initial '300 + sin(pi*x)*sin(pi*y)' --boundary u=300 --time 0.05 --n {n} --steps 50"
                            " --times 0.0204 --stepper bdf2 --probe 0.5,0.5", env={**os.environ, "PDESOLVE_SIZE_SCALE": scale})
            self.near(got["probes"][0] - 300, y[-1], 1e-7)

    def test_heat_is_conserved_across_any_jump(self):
        for jump, offset in [(1e3, 0), (1e11, 0), (1e8, 1e6)]:
            for stepper in ("bdf2", "backward-euler"):
                got = self.json(f"--equation 'u_t = div(if(x < 0.5, {jump}, 1)*grad(u)) + 0*y' --initial '{offset} + cos(pi*x)' --boundary u_n=0 --n 48"
                                f" --time 0.1 --steps 30 --stepper {stepper} --measure 'm = integral(u - {offset})' --estimate off",
                                env={**os.environ, "PDESOLVE_SIZE_SCALE": "1000"})
                self.near(got["measures"]["m"], 0, 0, 1e-5)
        self.assertIn("rounding may hide", self.call("--equation 'u_t = div(if(x < 0.5, 1e14, 1)*grad(u)) + 1' --n 48 --time 0.1 --steps 3", None).stderr)

    def test_every_stepper_adapts(self):
        for name in ("auto", "euler", "rk4", "backward-euler", "crank-nicolson", "bdf2", "tr-bdf2"):
            got = self.json(f"--equation 'u_t = u_xx' --manufacture '300 + x^2*sin(5*t)' --n 4 --time 1 --stepper {name} --quiet")
            self.assertLess(got["error_max"], 2e-3, name)

    @needs("LAPACKE")
    def test_stability_limit(self):
        got = self.json("analyze --equation 'u_t = u_xx' --n 16 --time 1")
        self.near(got["stability_limit"], 2 / (4 * 256 * np.cos(np.pi / 32) ** 2), 1e-3)
        self.assertIn("stability", self.call("--equation 'u_t = u_xx + 1' --time 1 --stepper rk4 --steps 50", 1).stderr)


class Problems(Case):
    def test_no_pulse_is_missed(self):
        for source, heat in (("(abs(t - 7) < 1e-6)", 2e-6), ("(fmod(t, 2) < 1e-3)", 5e-3), ("max(0, 1 - 1e4*abs(t - 3))", 1e-4)):
            got = self.json(f"--equation 'u_t = u_xx + {source}' --boundary u_n=0 --n 4 --time 10 --quiet")
            self.near(got["u_mean"], heat, 1e-4)

    def test_smooth_and_moving_pulses(self):
        for source, heat in (("exp(-((t - 3.33)/1e-4)^2)", 1e-4 * np.sqrt(np.pi)), ("max(0, 1 - 4*abs(x - 100*(t - 3.33)))", 2.5e-3)):
            got = self.json(f"--equation 'u_t = u_xx + {source}' --boundary u_n=0 --n 4 --time 10 --time-tol 1e-4 --quiet")
            self.near(got["u_mean"], heat, 1e-3)

    def test_latent_heat(self):
        for peak in ("exp(-((u - 273.15)/0.1)^2)/(0.1*sqrt(pi))", "(abs(u - 273.15) < 0.01)/0.02"):
            for kind in ("fd", "p2"):
                got = self.json(f"--equation '(2e6 + 3.34e8*{peak})*u_t = 2*u_xx + 1e6' --initial 263.15 --boundary u_n=0"
                                f" --time 400 --n 4 --discretization {kind} --quiet")
                self.near(got["u_mean"], 263.15 + (4e8 - 3.34e8) / 2e6, 0, 0.02)

    def test_a_melting_front(self):
        from scipy.optimize import brentq
        from scipy.special import erf
        root = brentq(lambda s: s * np.exp(s * s) * erf(s) * np.sqrt(np.pi) - 1, 0.1, 1)
        for kind in ("fd --n 48", "p2 --n 24"):
            got = self.json("--equation '(1 + exp(-(u/0.01)^2)/(0.01*sqrt(pi)))*u_t = u_xx' --initial -0.025 --left u=1"
                            f" --right u_n=0 --time 0.1 --probe 0.2 --time-tol 1e-3 --discretization {kind} --quiet")
            self.near(got["probes"], [1 - erf(0.1 / np.sqrt(0.1)) / erf(root)], 0.03)

    def test_what_is_small_may_grow(self):
        got = self.json("--equation 'u_t = u_xx + (t - 8)*u' --initial 1 --boundary u_n=0 --time 16 --n 2 --time-tol 1e-4 --quiet")
        self.near(got["u_mean"], 1, 1e-2)
        got = self.json("--equation 'u_t = 1e-12*u_xx + if(x > 0.5, 20, 0)*u' --initial 'if(x > 0.5, 1e-9, x)' --boundary u_n=0"
                        " --time 1 --probe 0.75 --quiet")
        self.near(got["probes"], [1e-9 * np.exp(20)], 1e-3)

    def test_a_drift_hides_no_vibration(self):
        got = self.json("--equation 'u_tt = u_xx' --exact '1000*t + cos(pi*x)*cos(pi*t)' --boundary u_n=0 --time 10 --quiet")
        self.assertLess(got["error_max"], 1e-4)

    def test_rates_of_other_unknowns(self):
        got = self.json("--unknowns u,v --equation 'u_t = v; v_t = u_xx' --initial 'u = sin(pi*x)' --time 2.25 --probe 0.5 --quiet")
        self.near(got["probes"], [[np.sqrt(0.5), -np.pi * np.sqrt(0.5)]], 1e-4)

    def test_a_quench_in_si_units(self):
        from math import erf
        for kind in ("fd", "p2"):
            got = self.json("--equation '3.9e6*u_t = 39*u_xx' --domain [0,0.1] --n 400 --initial 1100 --left u=300 --right u_n=0"
                            f" --time 10 --probe 0.01 --discretization {kind} --quiet")
            self.near(got["probes"], [300 + 800 * erf(0.5)], 1e-4)
            self.assertLess(got["steps"], 100)

    def test_waves(self):
        self.assertLess(self.json("string --time 20 --quiet")["error_max"], 5e-3)
        got = self.json("--equation 'u_tt + 2*u_t = laplace(u)' --manufacture 'x*y*sin(2*t) + t' --discretization p2 --n 3 --time 2")
        self.assertLess(got["error_max"], 1e-4)

    def test_an_unknown_that_does_not_diffuse(self):
        got = self.json("--unknowns a,b --equation 'a_t = a_xx - b; b_t = a' --boundary free --initial 'a = 1' --n 4 --time 2 --probe 0.5")
        self.near(got["probes"][0], [np.cos(2), np.sin(2)], 1e-3)

    def test_smearing_is_announced(self):
        carried = "--equation 'u_t + u_x = 1e-4*u_xx' --boundary periodic --exact 'sin(2*pi*(x - t))*exp(-4e-4*pi^2*t)' --time 1"
        self.assertIn("smears", self.call(carried).stderr)
        self.assertLess(self.json(f"{carried} --scheme central")["error_max"], 0.011)

    def test_published_values(self):
        self.near(self.json("nafems-t3 --quiet")["measures"]["temperature"], 36.6, 1e-3)
        self.assertLess(self.json("taylor-green --n 12 --quiet")["fields"]["u"]["error_max"], 1e-2)

    def test_refusals(self):
        for equation, word in (("u_t = -u_xx", "backwards"), ("u_tt + u_xx = 0", "elliptic"), ("u_t^2 = u_xx", "linear"), ("u_xx = t", "no term")):
            self.refused(f"--equation '{equation}' --time 1", word)
        self.refused("--equation 'u_t = u_xx' --time 1 --left 'if(t < 0.5, u, u_n) = 1'", "kind")
        self.near(self.json("--equation 'u_t = u_xx + 8' --time steady --probe 0.5")["probes"], [1], 1e-9)


class Outputs(Case):
    HEAT = "--equation 'u_t = laplace(u) + sin(20*t)' --n 8 --probe 0.5,0.5"

    def test_a_series_and_a_restart(self):
        whole = self.json(f"{self.HEAT} --time 0.2 --times 0,0.1,0.2 --output 'a&b.pvd'")
        frames = list(xml.parse("a&b.pvd").iter("DataSet"))
        self.assertEqual([float(f.get("timestep")) for f in frames], column(whole["history"], "t"))
        self.near(meshio.read(frames[1].get("file")).point_data["u"].ravel()[40], whole["history"][1]["probe_1"], 1e-12)
        again = self.json(f"{self.HEAT} --time [0.1,0.2] --initial '@{frames[1].get('file')}'")
        self.near(again["probes"], whole["probes"], 1e-4)

    def test_an_animation(self):
        self.call(f"{self.HEAT} --time 0.2 --times 0.05:0.05:0.2 --plot-solution u.gif")
        with Image.open("u.gif") as movie:
            self.assertEqual(movie.n_frames, 4)
