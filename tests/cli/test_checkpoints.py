"""--checkpoint and --resume. tests/cluster resumes on other numbers of ranks."""
import struct
import subprocess
import time
from pathlib import Path

import numpy as np

from harness import PROGRAM, Case

HEAT = "--equation 'u_t = laplace(u)' --initial 'sin(pi*x)*sin(pi*y)' --n 16 --probe 0.5,0.5"
WAVE = "--equation 'u_tt = u_xx' --initial 'sin(pi*x)' --n 8 --discretization p4 --probe 0.5"


class Checkpoints(Case):
    def test_each_stepper_goes_on_as_if_it_had_not_stopped(self):
        for problem in (HEAT, WAVE, "taylor-green --n 4 --probe 1,1", HEAT.replace("u_t", "i*u_t")):
            for stepper in ("bdf2", "auto", "crank-nicolson"):
                with self.subTest(problem=problem, stepper=stepper):
                    command = f"{problem} --stepper {stepper} --dt 0.01 --estimate off"
                    whole = self.json(f"{command} --time 0.1")
                    self.call(f"{command} --time 0.04 --checkpoint c")
                    rest = self.json(f"{command} --time 0.1 --resume c")
                    self.assertEqual(rest["steps"], 10)
                    self.near(rest["probes"], whole["probes"], 1e-7, 1e-12)

    def test_a_wave_keeps_its_velocity(self):
        """At t = 1/2 the string is flat, and all that it knows is in u_t."""
        self.call(f"{WAVE} --time 0.5 --checkpoint c")
        self.near(self.json(f"{WAVE} --time 1 --resume c")["probes"], [-1], 1e-4)

    def test_an_integral_over_time_goes_on(self):
        command = "--equation 'u_t = u_xx' --initial 'sin(pi*x)' --n 8 --discretization p4 --measure 'q=time_integral(at(u, 0.5))'"
        self.call(f"{command} --time 0.05 --checkpoint c")
        self.near(self.json(f"{command} --time 0.2 --resume c")["measures"]["q"], (1 - np.exp(-0.2 * np.pi**2)) / np.pi**2, 1e-4)

    def test_a_run_that_is_killed(self):
        command = f"{HEAT} --time 0.1 --stepper bdf2 --steps 4000 --estimate off"
        whole = self.json(f"{command} --quiet")
        words = [*PROGRAM, "--equation", "u_t = laplace(u)", "--initial", "sin(pi*x)*sin(pi*y)", "--n", "16", "--time", "0.1",
                 "--stepper", "bdf2", "--steps", "4000", "--checkpoint", "c"]
        # Nobody reads its table, so it stops when the pipe is full.
        with subprocess.Popen(words, stdout=subprocess.PIPE) as run:
            while run.poll() is None and not Path("c").exists():
                time.sleep(0.01)
            run.kill()
        rest = self.json(f"{command} --resume c")
        self.assertLess(rest["history"][0]["t"], 0.1)
        self.near(rest["probes"], whole["probes"], 1e-7)

    def test_a_changed_equation_forgets_the_old_slope(self):
        """With u = 1 at t = 1, and then u_t = 2, each of these steppers is exact."""
        for stepper in ("crank-nicolson", "bdf2", "tr-bdf2"):
            command = f"--equation 'u_t = u_xx + q' --boundary u_n=0 --n 4 --stepper {stepper} --dt 0.25"
            self.call(f"{command} --let q=1 --time 1 --checkpoint c")
            self.near(self.json(f"{command} --let q=2 --time 2 --resume c")["u_mean"], 3, 1e-10)

    def test_the_format_is_as_the_manual_says(self):
        run = self.json(f"{HEAT} --time 0.1 --checkpoint c")
        title, words = Path("c").read_bytes().split(b"\n", 1)
        head, columns, records = struct.unpack("<3Q", words[:24])
        numbers = np.frombuffer(words[24:-8], "<f8")
        self.assertEqual((title, records), (b"pdesolve checkpoint 1", 15 * 15))
        self.assertEqual(numbers[3], 0.1)
        self.near(numbers[head:].reshape(records, columns + 1)[:, 1].max(), run["u_max"], 1e-12)

    def test_damage_is_refused(self):
        self.call(f"{HEAT} --time 0.01 --checkpoint c")
        good, random = Path("c").read_bytes(), np.random.default_rng(1)
        for place in [22, 30, 38, len(good) - 1, *random.integers(22, len(good), 8)]:
            for bad in (good[:place], good[:place] + bytes([good[place] ^ 4]) + good[place + 1:]):
                Path("bad").write_bytes(bad)
                self.refused(f"{HEAT} --time 0.1 --resume bad", "bad is damaged")
        Path("bad").write_bytes(good.replace(b"checkpoint 1", b"checkpoint 2"))
        self.refused(f"{HEAT} --time 0.1 --resume bad", "version 2")

    def test_another_problem_is_refused(self):
        self.call(f"{HEAT} --time 0.01 --checkpoint c")
        for change in ("--n 17", "--discretization p2", "--domain [0,2]x[0,1]", "--map-x s^2"):
            self.refused(f"{HEAT} --time 0.1 --resume c {change}", "other unknowns, cells or elements")
        self.refused(f"{HEAT} --time 0.005 --resume c", "t = 0.01")
        self.refused(f"{HEAT} --time 0.1 --resume nothing", "cannot read nothing")

    def test_it_replaces_only_a_checkpoint(self):
        Path("notes").write_text("mine")
        self.refused(f"{HEAT} --time 0.1 --checkpoint notes", "not replaced")
        self.refused(f"{HEAT} --time 0.1 --checkpoint u.npy --output u.npy", "its own file")
        self.assertEqual(Path("notes").read_text(), "mine")
