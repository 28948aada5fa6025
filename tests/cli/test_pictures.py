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

    def maps(self, command):
        """The x, y and value of each pixel of each panel; NaN where it is blank."""
        self.call(f"{command} --plot-solution p.gp")
        for block in re.findall(r"(?s)\$map << END\n(.*?)END", Path("p.gp").read_text()):
            table = np.loadtxt(block.splitlines())
            yield *np.meshgrid(table[0, 1:], table[1:, 0]), np.where(table[1:, 1:] < 1e99, table[1:, 1:], np.nan)

    def lines(self, ink):
        """The points of the first panel's lines in one ink: faint, grey, black or white."""
        return np.loadtxt(re.search(rf"(?s)\$ink{ink} << END\n(.*?)END", Path("p.gp").read_text())[1].splitlines())[:, :2].T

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
        (x, y, u), = self.maps("--equation 'laplace(u) = 0' --exact 'x - 3*y' --n 5x7")
        self.near(u, x - 3 * y, 0, 6e-6)  # six digits
        self.assertEqual(u.shape, (600, 600))

    def test_a_window_a_range_and_level_lines(self):
        (x, y, u), = self.maps("--equation 'laplace(u) = 0' --exact 'x*y' --discretization p2 --n 3 --window [0.2,0.6]x[0.5,0.7] --range 0,0.4 --contours 1")
        self.near(u, x * y, 0, 2e-6)
        self.near([x.min(), x.max(), y.min(), y.max()], [0.2, 0.6, 0.5, 0.7], 0, 1e-3)
        self.assertIn("set cbrange [0:0.4]", Path("p.gp").read_text())
        self.near(np.prod(self.lines(0), axis=0), 0.2, 1e-4)

    def test_a_polar_solution_fills_its_disc_and_a_field_has_its_lines(self):
        (x, y, u), _ = self.maps("--coordinates polar --domain [0,1]x[0,2*pi] --equation 'laplace(u) = 0' --right 'u = cos(theta)' --field 'q = grad(u)'")
        self.assertEqual([np.isnan(u[np.hypot(x, y) < 0.995]).sum(), np.isfinite(u[np.hypot(x, y) > 1.001]).sum()], [0, 0])
        self.near(u[np.isfinite(u)], x[np.isfinite(u)], 0, 7e-3)  # a pixel is 5e-3 wide
        list(self.maps("--domain [1,2]x[1,2] --equation 'laplace(u) = 0' --exact 'x^2 - y^2' --field 'q = grad(u)' --draw q"))
        white = re.search(r"(?s)\$ink3 << END\n(.*?)END", Path("p.gp").read_text())[1].strip().split("\n\n")
        long = [np.loadtxt(line.splitlines()) for line in white if line.count("\n") > 20]
        self.assertGreater(len(long), 10)
        self.assertLess(max(np.ptp(line[:, 0] * line[:, 1]) for line in long), 0.02)  # x y is constant, but for an arrowhead

    def test_materials_are_outlined_and_a_tiny_feature_is_seen_close_up(self):
        list(self.maps("--equation '-div(if(hypot(x - 0.5, y - 0.5) < 0.3, 9, 1)*grad(u)) = 1'"))
        x, y = self.lines(2)
        inner = (abs(x - 0.5) < 0.49) & (abs(y - 0.5) < 0.49)
        self.assertGreater(inner.sum(), 500)
        self.near(np.hypot(x[inner] - 0.5, y[inner] - 0.5), 0.3, 0, 2e-3)
        _, (x, y, u) = self.maps("--equation '-laplace(u) = 0' --manufacture 'exp(-1e4*((x - 0.3)^2 + (y - 0.6)^2))' --n 400 --estimate off")
        self.near([x.mean(), y.mean(), u.max()], [0.3, 0.6, 1], 0.03)
        self.assertLess(np.ptp(x), 0.1)

    def test_a_solid_shows_the_side_that_faces_the_eye(self):
        solid = "--equation 'laplace(u) = 0' --exact 'x + 10*y + 100*z' --n 4"
        for view, exact in [("0,0", lambda a, b: a + 100 * b), ("90,0", lambda a, b: 1 + 10 * a + 100 * b), ("180,0", lambda a, b: 10 - a + 100 * b),
                            ("0,0 --window [0,1]x[0.4,1]x[0,1]", lambda a, b: 4 + a + 100 * b)]:
            (a, b, u), = self.maps(f"{solid} --view {view}")
            self.assertGreater(np.isfinite(u).mean(), 0.7)
            self.near(u[np.isfinite(u)], exact(a, b)[np.isfinite(u)], 0, 1e-3)

    def test_a_hot_spot_and_a_short_pulse_are_not_missed_and_noise_is_not_shown(self):
        slices = list(self.maps("--n 16 --equation '-laplace(u) = 0' --manufacture 'exp(-100*((x - 0.25)^2 + (y - 0.25)^2 + (z - 0.75)^2))' --estimate off"))
        self.assertGreater(min(u.max() for _, _, u in slices), 0.9)
        list(self.maps("--equation u_t=1e-2*u_xx --left 'u = 500*(abs(t - 0.11) < 1e-3)' --time 1 --estimate off"))
        self.assertRegex(Path("p.gp").read_text(), r"set cbrange \[.*:500\]")
        self.call("--equation 'dx(if(x < 0.5, 50, 1)*u_x) = 0' --left u=300 --field 'q = if(x < 0.5, 50, 1)*grad(u)' --draw q_x --plot-solution p.gp")
        self.assertGreater(np.ptp([float(v) for v in re.search(r"set yrange \[(.*):(.*)\]", Path("p.gp").read_text()).groups()]), 100)

    def test_a_displacement_deforms_its_shape(self):
        bar = "--unknowns u,v --let w=[u,v] --equation 'div(sym(grad(w))) = 0' --boundary 'w = [1e-4*x, 0]' --n 2 --draw '(u,v)'"
        (x, _, length), = self.maps(bar)
        self.assertIn("deformed 1000 times", Path("p.gp").read_text())
        self.near(length, 100 * x / 1.1, 1e-4)  # in millionths

    def test_a_few_times_are_profiles_and_text_stays_text(self):
        heat = "--equation u_t=u_xx --initial 'sin(pi*x)' --time 0.1 --times 0.05,0.1"
        self.near(self.data(f"{heat} --plot-solution", "curve0")[:, 1].max(), np.exp(-np.pi**2 / 20), 1e-3)
        title = "a_1 `ls` @x $1 \\n {/Bold %s}"
        self.expect_words([(f"{heat} --field q=u_x --cut 0,1 --title '{title}' --plot-cut", ["t = 0.05", "distance s", title]),
                           (f"poisson2d --n 8 --field q_1=u --title '{title}' --plot-solution", ["q_1", title])])

    def test_what_does_not_exist_is_refused_before_the_solve(self):
        for bad, word in [("--draw v", "no unknown or field 'v'"), ("--window [2,3]x[0,1]", "outside"), ("--window [0,1]", "2 intervals"),
                          ("--range 1,0", "lower bound"), ("--view 30", "two numbers"), ("--plot-cut c.gp", "--cut")]:
            self.refused(f"poisson2d --plot-solution p.gp {bad}", word)

    def test_primes_and_other_marks_stay_in_a_title(self):
        self.expect_words([("""study --equation "-u'' + u = 1" --vary n=8,16 --plot""", ["-u'' + u = 1"])])
        Path("`a` \\n @b.pde").write_text("equation: -u_xx = 1")
        self.expect_words([("'`a` \\n @b.pde' --plot", ["`a` \\n @b.pde"])])

    def test_offsets_and_units_go_into_the_labels(self):
        tiny = "--equation '-laplace(u) = 1e13' --domain [0,4e-9]x[0,4e-9] --boundary u=300 --plot-solution"
        self.expect_words([(tiny, ["x / 1e-9", "(u - 300) / 1e-6"])])
        self.near([values.max() for values in next(self.maps(tiny.removesuffix("--plot-solution")))], [4, 4, 16 * 0.7366], 1e-3)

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
