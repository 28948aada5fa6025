"""Eigenvalues by name, of problems in time and of any pencil, and stability, against closed forms and published values."""
import numpy as np
from scipy.optimize import brentq

from harness import Case, column, needs

LAYER = "--unknowns u,v,p,T --let 'w = [u,v]' --left periodic --right periodic --domain '[0,2*pi/3.117]x[0,1]' --n 12x8 --estimate off"


def values(result):
    return np.array(result["eigenvalues"]) + 1j * np.array(result["eigenvalues_imag"])


@needs("LAPACKE")
class Pencils(Case):
    def test_the_eigenvalue_where_it_was_typed(self):
        waves = (np.pi * np.arange(1, 4)) ** 2
        for problem, exact in (("--equation \"-u'' = 2*lambda*u\"", waves / 2), ("--equation \"u'' = lambda*u\"", -waves),
                               ("--equation \"u'' + E*u = 0\" --let E=7 --eigenvalue E", waves),
                               ("--equation \"-u'' = 0\" --let lambda=3", waves),
                               ("--equation \"-u'' + u = -lambda*u''\" --shift 1.2", 1 + 1 / waves),
                               ("--unknowns u,m --equation 'm_xx = lambda*u; m = u_xx'", waves**2)):
            self.near(self.json(f"eig {problem} --n 400 --count 3")["eigenvalues"], exact, 2e-4)

    def test_the_eigenvalue_in_a_condition(self):
        """A mass at the end of a rod: k tan k = 1."""
        got = self.json("eig --equation \"-u'' = lambda*u\" --right 'u_n = lambda*u' --count 1 --accuracy 1e-8")
        self.near(got["eigenvalues"], [brentq(lambda k: k * np.tan(k) - 1, 0.1, 1.5) ** 2], 1e-8)

    def test_the_second_power(self):
        got = values(self.json("eig --equation \"u'' = lambda^2*u + 2*lambda*u\" --n 32 --discretization p3 --count 4"))
        self.near(got, [-1 + sign * 1j * np.sqrt((k * np.pi) ** 2 - 1) for k in (1, 2) for sign in (1, -1)], 1e-7)

    def test_other_forms_are_refused_with_their_place(self):
        for term in ("lambda^3*u", "u/lambda", "sqrt(lambda)*u", "(lambda > 1)*u"):
            self.refused(f"eig --equation \"-u'' = {term}\"", "--equation", "first or second power")
        self.refused("eig --equation \"-u'' = 0\" --right 'u_n = exp(lambda)*u'", "--right", "first or second power")
        self.refused("eig --equation \"-u'' = 0\" --eigenvalue k", "'k'")
        self.refused("eig --equation \"-u'' = lambda*u\" --weight 2", "no weight")
        self.refused("eig --equation \"-u'' = lambda*(1 + delta(x - 0.5))*u\"", "--weight")
        self.refused("stability --equation 'u_t = u_xx' --weight 2", "no weight")
        self.refused("stability --equation \"-u'' = 1\"", "u_t")

    def test_a_point_mass(self):
        got = self.json("eig --equation \"-u'' = 0\" --weight '1 + delta(x - 0.5)' --count 1 --accuracy 1e-7")
        self.near(got["eigenvalues"], [brentq(lambda k: k * np.tan(k / 2) - 2, 1, 3) ** 2], 1e-7)

    def test_a_mass_on_the_boundary_alone(self):
        got = self.json("eig --geometry 'disc(0,0,1)' --size 0.2 --equation 'laplace(u) = 0' --boundary 'u_n = lambda*u' --count 5")
        self.near(got["eigenvalues"], [0, 1, 1, 2, 2], 1e-3, 1e-9)

    def test_the_onset_of_convection(self):
        """Ra = 1707.762 at the wavenumber 3.117 (Chandrasekhar, 1961)."""
        got = self.json(f"eig {LAYER} --eigenvalue Ra --equation '-laplace(w) + grad(p) = [0, Ra*T]; div(w) = 0; -laplace(T) = v' --count 2")
        self.near(got["eigenvalues"], [1707.762] * 2, 3e-3)
        self.assertLess(max(got["residuals"]), 1e-3)

    def test_a_weight_that_vanishes_in_places_suits_each_method(self):
        """Where there is no mass, u is linear: tan(k/2) = -k/2."""
        exact = brentq(lambda k: np.tan(k / 2) + k / 2, 3.2, 6) ** 2
        for method in ("auto", "inverse", "lobpcg"):
            got = self.json(f"eig --equation \"-u'' = 0\" --weight 'x > 0.5' --n 1001 --count 1 --method {method}")
            self.near(got["eigenvalues"], [exact], 1e-4)

    def test_a_strong_wind_on_elements(self):
        got = self.json("eig --equation \"-u'' + 100*u' = 0\" --count 2 --accuracy 1e-6")
        self.near(got["eigenvalues"], 2500 + np.pi**2 * np.array([1, 4]), 1e-6)

    def test_frequencies_and_the_readings_of_each_mode(self):
        got = self.json("eig --equation '3*u_tt = 12*u_xx' --n 256 --count 2 --probe 0.5 --measure 'm = integral(3*u^2)'")
        self.near(got["frequencies"], [1, 2], 1e-4)
        self.near([mode["probes"][0] for mode in got["modes"]], [np.sqrt(2 / 3), 0], 1e-4, 1e-7)
        self.near([mode["measures"]["m"] for mode in got["modes"]], [1, 1], 1e-3)

    def test_a_nonlinear_problem_is_linearised_at_its_solution(self):
        """At u = 2, the term u^3 gives 12 u."""
        arguments = "eig --equation \"-u'' + u^3 = 8\" --boundary u=2 --n 200 --count 1 --probe 0"
        got = self.json(arguments)
        self.near(got["eigenvalues"], [np.pi**2 + 12], 1e-4)
        self.assertEqual(got["modes"][0]["probes"], [0])
        self.assertIn("linearised", self.call(arguments).stdout)

    def test_each_mode_has_a_bar_of_its_own(self):
        for form in ["u_tt=laplace(u)", "u_t=laplace(u)", "u_tt=laplace(u) --size 0.008"]:
            got = self.json(f"eig --geometry 'rectangle(0,0,1,0.1)' --equation {form} --boundary u_n=0 --count 10")
            self.assertTrue(all(abs(got["eigenvalues"] - (np.pi * np.arange(10))**2)[1:] < 2 * np.array(got["eigenvalue_errors"][1:])))

    def test_an_eigenvalue_of_0_does_not_hold_up_an_accuracy(self):
        got = self.json("eig --equation '-laplace(u) = 0' --boundary periodic --count 6 --accuracy 1e-8")
        self.near(got["eigenvalues"], 4 * np.pi**2 * np.array([0, 1, 1, 1, 1, 2]), 1e-8, 1e-8)
        self.assertLess(got["unknowns"], 20000)


@needs("LAPACKE")
class Stability(Case):
    def test_each_steady_state_has_its_own(self):
        for start, growth in ((0, 20), (1, -40)):
            got = self.json(f"stability --equation 'u_t = u_xx + 20*u*(1 - u^2)' --boundary u_n=0 --initial {start} --count 2")
            self.near(got["eigenvalues"], [growth, growth - np.pi**2], 1e-3)
            self.assertEqual(got["stable"], growth < 0)

    def test_an_oscillation_far_from_0_is_found(self):
        """Each wave k has s = a - k^2 / 100 +- i w; the third unknown decays slowly, and crowds the origin."""
        random = np.random.default_rng(5)
        for _ in range(4):
            a, w = random.uniform(0.2, 2), 10 ** random.uniform(1, 4)
            got = self.json(f"stability --unknowns u,v,c --equation 'u_t = u_xx/100 + {a}*u - {w}*v; v_t = v_xx/100 + {a}*v + {w}*u; "
                            "c_t = c_xx/100' --n 100 --count 2 --estimate off")
            self.near(values(got), a - np.pi**2 / 100 + np.array([1j, -1j]) * w, 0, 1e-4)
            self.assertFalse(got["stable"])

    def test_a_rate_that_stands_in_the_equation_of_another_unknown(self):
        """s = 200 k^2 - k^4 - 2000 is largest at k = 3 pi; and the roots of a 2 x 2 matrix at k = pi."""
        got = self.json("stability --unknowns u,w --equation 'u_t = -200*w - w_xx - 2000*u; w = u_xx' --count 1")
        self.near(got["eigenvalues"], [200 * (3 * np.pi) ** 2 - (3 * np.pi) ** 4 - 2000], 1e-3)
        got = self.json("stability --unknowns a,b --equation 'a_t = a_xx + 12*a - 100*b; b_t = a - 0.1*b' --discretization p1 --count 2")
        self.near(values(got), np.linalg.eigvals([[12 - np.pi**2, -100], [1, -0.1]]), 1e-3)
        self.assertFalse(got["stable"])

    def test_a_turing_mode_that_is_shorter_than_the_cells(self):
        """The Brusselator with a = 2 and diffusions 1 : 8 is unstable above b = (1 + 2 / sqrt(8))^2 = 2.91."""
        def warnings(b):
            return self.json(f"stability --unknowns u,v --equation 'u_t = 1e-7*u_xx + 2 - {b + 1}*u + u^2*v; v_t = 8e-7*v_xx + {b}*u - u^2*v' "
                             f"--boundary 'u_n = 0; v_n = 0' --initial 'u = 2; v = {b / 2}' --n 20 --count 2 --estimate off")["warnings"]
        self.assertIn("would grow", warnings(3)[0])
        self.assertEqual(warnings(2.8), [])

    def test_an_undamped_string_has_its_bars(self):
        got = self.json("stability --equation 'u_tt = u_xx' --count 2")
        self.near(got["eigenvalue_errors"], 1.25 * np.abs(np.abs(values(got)) - np.pi), 0.1)
        self.assertTrue(got["stable"])

    def test_a_damped_string(self):
        got = self.json("stability --equation 'u_tt + 2*u_t = u_xx' --n 128 --count 2 --probe 0.5")
        self.near([mode["probes"][0] for mode in got["modes"]], [np.sqrt(2)] * 2, 1e-4)
        self.near(values(got), -1 + np.array([1j, -1j]) * np.sqrt(np.pi**2 - 1), 1e-4)
        self.assertTrue(got["stable"])

    def test_a_heated_layer_in_a_study(self):
        got = self.json(f"stability {LAYER} --let Ra=1 --vary Ra=1600,1800 --count 1 --initial 'T = 1 - y' "
                        "--equation 'w_t + grad(w)*w + grad(p) = laplace(w) + [0, Ra*T]; div(w) = 0; T_t + dot(w, grad(T)) = laplace(T)' "
                        "--bottom 'w = 0; T = 1' --top 'w = 0; T = 0'")
        self.assertEqual(column(got["runs"], "stable"), [True, False])

    def test_an_unstable_solution_is_told(self):
        for guess, is_told in (("0.5*sin(pi*x)", False), ("4*sin(pi*x)", True)):
            got = self.json(f"--equation \"-u'' = exp(u)\" --initial '{guess}' --quiet")
            self.assertEqual(any("unstable" in warning for warning in got["warnings"]), is_told)

    def assert_told(self, problem, is_told):
        got = self.json(f"{problem} --quiet")
        self.assertEqual(any("unstable" in warning for warning in got["warnings"]), is_told, problem)

    def test_so_is_one_on_a_large_grid_or_in_a_wind(self):
        self.assert_told("--equation '-laplace(u) = 6*exp(u)' --n 160 --initial '2.2*sin(pi*x)*sin(pi*y)'", True)
        self.assert_told("--equation '-laplace(u) = 6*exp(u)' --n 160", False)
        self.assert_told("--equation '-u_xx + 2*u_x = exp(u)' --initial '4*sin(pi*x)'", True)

    def test_in_a_strong_wind_or_from_a_guess_of_zero(self):
        """The growth rates are r - w^2/4 - (k pi)^2."""
        for wind, rate in ((20, 100), (20, 150), (30, 300), (60, 850), (60, 1000)):
            self.assert_told(f"--equation '-u_xx + {wind}*u_x = {rate}*(u - 1)*(2 - u)' --boundary u=1 --initial 1", rate > wind**2 / 4 + np.pi**2)
        for rate in (4, 40):
            self.assert_told(f"--equation '-u_xx = {rate}*u*(1 - u)' --initial 0", rate > np.pi**2)

    def test_a_clamped_beam_draws_no_false_alarm(self):
        self.assert_told("--unknowns u,m --equation 'u_xx = m; m_xx + m + u^3 = 0.01' --left 'u = 0; u_n = 0' --right 'm = 0; m_n + u_n = 0'", False)

    @needs("SuiteSparse")
    def test_and_a_column_past_eulers_load(self):
        """Those are pi^2/4 with a free end, 4 pi^2 if clamped, and min (k pi)^2 + K/(k pi)^2 if hinged on a foundation K."""
        for ends, foundation, critical in (("--left 'u = 0; u_n = 0' --right 'm = 0; m_n + P*u_n = 0'", 0, np.pi**2 / 4),
                                           ("--boundary 'u = 0; u_n = 0'", 0, 4 * np.pi**2),
                                           ("--boundary 'u = 0; m = 0'", 300, np.pi**2 + 300 / np.pi**2)):
            for share in (0.9, 1.1):
                self.assert_told(f"--unknowns u,m --let P={share * critical} {ends} "
                                 f"--equation 'u_xx = m; m_xx + P*m + {foundation}*u + u^3 = 0.01'", share > 1)
        for load in (35, 44):
            self.assert_told(f"--unknowns u,m --equation '-u_xx = m; -m_xx - {load}*m + u^3 = 0.01' --boundary 'u = 0; u_n = 0'", load > 39.5)

    @needs("SuiteSparse")
    def test_also_if_the_load_stands_in_the_definition_of_the_moment(self):
        for load in (35, 44):
            self.assert_told(f"--unknowns u,m --equation 'm = u_xx + {load}*u; m_xx + u^3 = 0.01' --boundary 'u = 0; u_n = 0'", load > 39.5)

    def test_a_pattern_that_is_too_short_for_coarser_cells(self):
        """By its dispersion relation this Brusselator grows at 0.97."""
        self.assert_told("--unknowns u,v --domain [0,0.003] --boundary 'u_n = 0; v_n = 0' --initial 'u = 2; v = 2' --n 256 "
                         "--equation '0 = 1e-9*u_xx + 2 - 5*u + u^2*v; 0 = 1e-8*v_xx + 4*u - u^2*v'", True)

    def test_but_species_that_decay_keep_their_own_rates(self):
        """FitzHugh and Nagumo's uniform state has the trace r - 1 and the determinant 4 - r."""
        for r in (0.8, 1.5):
            self.assert_told(f"--unknowns u,v --equation 'u_xx + {r}*u - u^3 - v = 0; v_xx + 4*u - v = 0' --boundary 'u_n = 0; v_n = 0' "
                             "--initial 'u = 0.01; v = 0'", r > 1)

    def test_swift_and_hohenbergs_equation_in_two(self):
        """A wave grows at r - (1 - k^2)^2, and k = 1 fits."""
        for r in (-0.3, 0.1):
            split = f"--unknowns u,m --domain [0,4*pi] --initial 'u = 0; m = 0' --equation 'm = u_xx + u; RATE = {r}*u - m_xx - m - u^3'"
            self.assert_told(split.replace("RATE", "0"), r > 0)
            got = self.json(f"stability {split.replace('RATE', 'u_t')} --count 1 --quiet")
            self.assertEqual((got["stable"], got["warnings"]), (r < 0, []))

    @needs("SuiteSparse")
    def test_the_modes_of_a_damped_beam_on_any_cells(self):
        """They are -0.1 + i (b/3)^2 sqrt(EI/20) for the roots b of its ends, after any rigid motions."""
        free, hinged, clamped = "m = 0; m_n = 0", "u = 0; m = 0", "u = 0; u_n = 0"
        for left, right, rigid, root in ((free, free, 2, 4.730041), (hinged, free, 1, 3.926602), (clamped, free, 0, 1.875104), (hinged, hinged, 0, np.pi)):
            for n in (64, 500):
                got = self.json("stability --unknowns m,u --equation '20*u_tt + 4*u_t = m_xx; m = -2.1e5*u_xx' --domain [0,3] "
                                f"--left '{left}' --right '{right}' --count {rigid + 1} --n {n} --estimate off --quiet")
                self.near(got["eigenvalues"], [0] * rigid + [-0.1], 0, 1e-3)
                self.near(got["eigenvalues_imag"][rigid], (root / 3)**2 * np.sqrt(2.1e5 / 20), 2e-3)

    @needs("SuiteSparse")
    def test_becks_column_flutters_above_a_load_of_20(self):
        for load in (19, 21):
            got = self.json(f"stability --unknowns u,m --equation 'u_xx = m; u_tt + 0.01*u_t + m_xx + {load}*m = 0' --left 'u = 0; u_n = 0' "
                            "--right 'm = 0; m_n = 0' --count 2 --n 200 --quiet")
            self.assertEqual(got["stable"], load < 20.05)

    def test_but_not_a_cavity_in_stream_function_and_vorticity(self):
        self.assert_told("--unknowns s,w --equation '-laplace(s) = w; s_y*w_x - s_x*w_y = laplace(w)/400' --n 48 "
                         "--boundary 's = 0; s_n = 0' --top 's = 0; s_n = 1'", False)

    def test_and_a_system_that_would_oscillate(self):
        """The Brusselator with a = 2 has its Hopf point at b = 1 + a^2. The two equations are typed with unlike signs."""
        for b in (4.5, 5.5):
            self.assert_told(f"--unknowns u,v --equation '0.01*u_xx + 2 - ({b} + 1)*u + u^2*v = 0; -0.01*v_xx = {b}*u - u^2*v' "
                             f"--boundary 'u_n = 0; v_n = 0' --initial 'u = 2.1; v = {b}/2'", b > 5)

    @needs("SuiteSparse")
    def test_and_a_layer_at_rest_above_the_onset_of_convection(self):
        """That is at Ra = 1708, whatever the density and the heat capacity."""
        for rayleigh in (1600, 1850):
            self.assert_told(f"{LAYER.replace('--estimate off', '')} --initial 'T = 1 - y' --bottom 'w = 0; T = 1' --top 'w = 0; T = 0' --equation "
                             f"'1e3*grad(w)*w + grad(p) = laplace(w) + [0, {rayleigh}/4e3*T]; div(w) = 0; 4e3*dot(w, grad(T)) = laplace(T)'",
                             rayleigh > 1708)


@needs("LAPACKE")
@needs("SuiteSparse")
class Counts(Case):
    def test_each_symmetric_pencil_is_counted(self):
        for problem in ("poisson2d --n 24", "poisson2d --n 24 --shift 300", "poisson2d --n 24 --which largest", "l-shape --n 24",
                        "--equation '-u_xx = 0' --weight 'x - 0.4'", "--equation 'laplace(u) = 0' --boundary 'u_n = lambda*u' --n 12",
                        "--unknowns u,v,p --let 'w = [u,v]' --equation '-laplace(w) + grad(p) = 0; div(w) = 0' --n 8"):
            self.assertTrue(self.json(f"eig {problem} --estimate off")["counted"], problem)

    def test_a_large_one_on_request(self):
        self.assertEqual([self.json(f"eig poisson2d --n 150 --count 2 {more}")["counted"] for more in ("", "--estimate on")], [False, True])

    def test_a_free_beam_reaches_an_accuracy_in_a_few_rounds(self):
        """The moment of a rigid motion is all rounding, and holds no layer to be resolved."""
        got = self.json("eig --unknowns u,m --domain [0,2] --equation 'u_xx = m; 7.85*u_tt + 1.7e4*m_xx = 0' --boundary 'm = 0; m_n = 0' "
                        "--count 3 --accuracy 1e-7 --max-unknowns 2000 --quiet")
        self.near(got["frequencies"][2], 4.730040745**2 / 4 * np.sqrt(1.7e4 / 7.85) / 2 / np.pi, 1e-7)

    def test_a_bar_holds_what_the_solver_has_left_beside_an_offset(self):
        for count in (1, 2):
            got = self.json(f"eig --equation '-laplace(u) + 1e9*u = 0' --count {count} --quiet")
            self.assertLess(abs(got["eigenvalues"][0] - 1e9 - 2 * np.pi**2), got["eigenvalue_errors"][0])

    def test_a_slender_solid_draws_no_false_alarm(self):
        """The formula of ASTM E1876 gives 496 Hz. Linear elements lock on these cells, and are no guide."""
        got = self.json("eig --unknowns u,v,w --let 'd = [u,v,w]' --equation '7800*d_tt = div(1.5e11*sym(grad(d)) + 1.1e11*div(d)*identity)' "
                        "--domain [0,1]x[0,0.1]x[0,0.1] --n 20x2x2 --boundary free --count 7 --quiet")
        self.near(got["frequencies"][6], 496, 0.01)
        self.assertEqual(got["warnings"], [])

    def test_both_rigid_motions_are_found_on_any_cells(self):
        for n in (100, 200, 400, 800):
            got = self.json("eig --unknowns u,m --domain [0,2] --equation 'u_xx = m; 7.85*u_tt + 1.7e4*m_xx = 0' --boundary 'm = 0; m_n = 0' "
                            f"--count 3 --n {n} --estimate off --quiet")
            self.near(got["frequencies"], [0, 0, 4.730041**2 / 4 * np.sqrt(1.7e4 / 7.85) / 2 / np.pi], 1e-3, 0.01)

    def test_a_free_beam(self):
        """After its two rigid motions, cos k cosh k = 1."""
        got = self.json("eig --unknowns u,m --equation 'm_xx = lambda*u; m = u_xx' --boundary 'm = 0; m_n = 0' --n 400 --count 3")
        self.near(got["eigenvalues"], [0, 0, brentq(lambda k: np.cos(k) * np.cosh(k) - 1, 4, 5) ** 4], 1e-4, 0.05)

    def test_the_bar_of_a_frequency(self):
        got = self.json("eig --equation 'u_tt = 4*u_xx' --count 2")
        self.near(got["frequency_errors"], 1.25 * abs(np.array(got["frequencies"]) - [1, 2]), 0.02)
