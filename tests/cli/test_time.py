"""Problems in time, against closed forms."""
import xml.etree.ElementTree as xml

import meshio
import numpy as np
from PIL import Image

from harness import Case, column, needs


class Steppers(Case):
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
                runs = self.json("study --equation '(1 + u^2)*u_t = u_xx' --manufacture '(1 + x^2)*cos(3*t)' --time 1 --n 4"
                                 f" --discretization {kind} --stepper {name} --vary steps=200,400")["runs"]
                self.near(runs[1]["order_l2"], order, 0.06)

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
