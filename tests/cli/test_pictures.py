"""Pictures show the numbers of the run, under the right words."""
import re
import xml.etree.ElementTree as xml
from pathlib import Path

import numpy as np
from PIL import Image

from harness import Case, column, needs

FIRST_COLOUR, VIRIDIS_LOW, VIRIDIS_HIGH = (0x00, 0x72, 0xB2), (0x44, 0x01, 0x54), (0xFD, 0xE7, 0x25)


def pixels_of(path, colour, slack=12):
    """The x and y, upwards, of the pixels that have a colour."""
    image = np.asarray(Image.open(path).convert("RGB"), dtype=int)[::-1]
    y, x = np.nonzero(abs(image - colour).max(axis=2) <= slack)
    return x, y


class Pictures(Case):
    def words(self, command):
        self.assertEqual(self.call(f"{command} p.svg").stderr, "")
        return [text.strip() for text in xml.parse("p.svg").getroot().itertext() if text.strip()]

    def data(self, command, block):
        self.call(f"{command} p.gp")
        return np.loadtxt(re.search(rf"(?s)\${block} << END\n(.*?)END", Path("p.gp").read_text())[1].splitlines())

    def expect_words(self, cases):
        for command, wanted in cases:
            shown = "\n".join(self.words(command))
            for word in wanted:
                self.assertIn(word, shown, command)

    def test_titles_and_labels(self):
        self.expect_words([
            ("poisson2d --solver mg --plot", ["poisson2d: mg", "iteration", "residual", "error"]),
            ("poisson1d --plot-solution", ["poisson1d"]), ("l-shape --plot-solution", ["l-shape"]),
            ("poisson3d --n 8 --plot-solution", ["x = 0.5", "y = 0.5", "z = 0.5"]),
            ("--equation 'laplace(u) = 1' --plot", ["laplace(u) = 1"]), ("--equation 'laplace(u) = 1' --plot-solution", ["laplace(u) = 1"]),
            ("study poisson2d --vary n=16,32 --plot", ["slope 2.00", "error, L2 norm"]),
            ("study poisson2d --n 8 --vary solver=cg,gs --plot", ["work units", "solver"]),
            ("study poisson2d --vary n=8,16 --histories --plot", ["n = 8", "n = 16"])])

    @needs("LAPACKE")
    def test_titles_of_the_analyses(self):
        self.expect_words([("analyze poisson2d --n 6 --solver gs --plot", ["unit circle", "eigenvalues of the iteration"]),
                           ("lfa poisson2d --plot", ["one sweep", "two-grid cycle"]),
                           ("eig poisson2d --n 8 --count 2 --estimate off --plot-solution", ["λ = 19.4868", "λ = 47.2338"])])

    def test_the_data_are_those_of_the_run(self):
        self.near(self.data("poisson2d --solver mg --plot", "curve0")[:, 1], column(self.json("poisson2d --solver mg")["history"], "residual"), 1e-8)
        x, y, u = self.data("--equation 'laplace(u) = 0' --exact 'x - 3*y' --n 5x7 --plot-solution", "map").T
        self.near(u, x - 3 * y, 0, 1e-6)
        self.assertEqual(len(u), 48)

    def test_primes_and_other_marks_stay_in_a_title(self):
        self.expect_words([("""study --equation "-u'' + u = 1" --vary n=8,16 --plot""", ["-u'' + u = 1"])])
        Path("`a` \\n @b.pde").write_text("equation: -u_xx = 1")
        self.expect_words([("'`a` \\n @b.pde' --plot", ["`a` \\n @b.pde"])])

    def test_offsets_and_units_go_into_the_labels(self):
        tiny = "--equation '-laplace(u) = 1e13' --domain [0,4e-9]x[0,4e-9] --boundary u=300 --plot-solution"
        self.expect_words([(tiny, ["x / 1e-9", "(u - 300) / 1e-6"])])
        self.near(self.data(tiny, "map").max(axis=0), [4, 4, 16 * 0.7366], 1e-3)

    def test_noise_has_no_slope(self):
        study = "study --equation u_xx=0 --manufacture x^2 --vary n=16..128"
        self.expect_words([(f"{study} --plot", ["level of rounding"])])
        self.assertEqual(column(self.json(study)["runs"], "order_l2"), [None] * 4)

    def test_a_signed_field_is_blue_and_red(self):
        self.call("--equation 'laplace(u) = 0' --exact '2*x - 1' --plot-solution p.png")
        blue, red = (np.median(pixels_of("p.png", colour, 20)[0]) for colour in [(0x21, 0x66, 0xAC), (0xB2, 0x18, 0x2B)])
        self.assertGreater(red, blue + 300)

    def test_a_curve_has_its_shape(self):
        self.call("--equation '-u_xx = 2' --n 200 --plot-solution p.png")
        x, y = pixels_of("p.png", FIRST_COLOUR)
        x, y = x[y > 100], y[y > 100]  # above the legend
        parabola = np.polyfit(x, y, 2)
        self.assertGreater(len(x), 500)
        self.assertLess(parabola[0], 0)
        self.assertLess(abs(np.polyval(parabola, x) - y).max(), 5)

    def test_a_map_has_its_colours_in_the_right_corners(self):
        self.call("--equation 'laplace(u) = 0' --exact '5 + x - y' --plot-solution p.png")
        (low_x, low_y), (high_x, high_y) = (np.median(pixels_of("p.png", colour, 20), axis=1) for colour in (VIRIDIS_LOW, VIRIDIS_HIGH))
        self.assertGreater(high_x, low_x + 200)
        self.assertGreater(low_y, high_y + 200)

    def test_each_format(self):
        for extension, mark in [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("gp", b"# Draw this")]:
            self.call(f"poisson2d --plot p.{extension}")
            self.assertTrue(Path(f"p.{extension}").read_bytes().startswith(mark))
