"""Random problems, with no reference values: the answer must follow each change of units or of guess.

PDESOLVE_SEEDS=100:400 in the environment tries more of them.
"""
import os
import random
import shlex

import numpy as np

from harness import Case, thinned

SEEDS = thinned(range(*map(int, os.environ.get("PDESOLVE_SEEDS", "0:12").split(":"))))
SIDES = ["left", "right", "bottom", "top", "front", "back"]


class RandomProblem:
    """-div(K kappa(w) grad w) + wind . grad w + reaction(w) = source on the unit box, with one solution.

    It is typed in terms of u = offset + scale w, on a box of any length.
    """

    def __init__(self, seed, nonlinear, sourceless=False, conservative=False):
        draw = self.draw = random.Random(seed)
        self.dim = draw.choice([1, 2, 2, 2, 3])
        self.axes = "XYZ"[:self.dim]
        self.cells = {1: draw.randint(20, 400), 2: draw.randint(12, 90), 3: draw.randint(8, 22)}[self.dim]
        contrast = 10 ** draw.uniform(-3, 5)
        self.diffusion = draw.choice(["1", f"exp(2*{self.wave()})", f"if({self.blob()}, {contrast}, 1)"])
        self.kappa = draw.choice(["1", "1 + w^2", "exp(w/2)", "1/(1 + w^2/9)"]) if nonlinear else "1"
        reactions = ["w^3", "30*sinh(w)", "exp(w) - 1", "100*w*abs(w)"] if nonlinear else ["0", "0", "20*w"]
        self.reaction = "0" if sourceless or conservative else draw.choice(reactions)
        self.source = "0" if sourceless else draw.choice([f"5*{self.wave()}", f"if({self.blob()}, 9, 0)", "3"])
        if conservative:
            self.source = "3"
        windy = not conservative and self.diffusion == "1" and draw.random() < 0.5
        self.wind = [draw.uniform(-4, 4) if windy else 0 for _ in self.axes]
        self.values = [draw.uniform(-1, 1) for _ in range(2 * self.dim)]
        self.conditions = [self.condition(side, nonlinear, sourceless) for side in range(2 * self.dim)]
        self.map = draw.choice(["", "", "--map-x s^2", "--map-x (1-cos(pi*s))/2"])

    def wave(self):
        return "sin(" + " + ".join(f"{self.draw.uniform(1, 6)}*{x}" for x in self.axes) + ")"

    def blob(self):
        return " + ".join(f"({x} - {self.draw.uniform(0.3, 0.7)})^2" for x in self.axes) + " < 0.0612345"

    def condition(self, side, nonlinear, sourceless):
        value, transfer = self.values[side], 10 ** self.draw.uniform(-1, 12)
        kinds = [f"w = {value}", f"slope + {transfer}*(w - {value}) = 0"]
        if side > 0:
            kinds.append("slope = 0" if sourceless else f"slope = {value}")
        if nonlinear:
            kinds.append(f"slope + sinh(3*(w - {value})) = 0")
        return self.draw.choice(kinds)

    def command(self, offset=0, scale=1, length=1, start=0, factor=1, one=1):
        lets = [f"w = (u - ({offset}))/({scale})", f"slope = {length}*u_n/({scale})"]
        lets += [f"{x} = ({x.lower()} - ({start}))/{length}" for x in self.axes]
        wind = " + ".join(f"({b})*{length}*u_{x.lower()}/({scale})" for b, x in zip(self.wind, self.axes))
        flux = f"{one}*({self.diffusion})*({self.kappa})*grad(u)/({scale})"
        equation = f"{factor}*(-{length}^2*div({flux}) + {wind} + {self.reaction}) = {factor}*{self.source}"
        words = ["--equation", equation, "--domain", "x".join([f"[{start},{start + length}]"] * self.dim)]
        words += [word for let in lets for word in ("--let", let)]
        words += [word for side, text in zip(SIDES, self.conditions) for word in (f"--{side}", text)]
        return f"{shlex.join(words)} --n {self.cells} {shlex.join(self.map.split())} --quiet"


class Invariance(Case):
    def solution(self, problem, more="", **units):
        self.call(f"{problem.command(**units)} --output u.npy {more}")
        return (np.load("u.npy") - units.get("offset", 0)) / units.get("scale", 1)

    def follows(self, nonlinear):
        for seed in SEEDS:
            problem = RandomProblem(seed, nonlinear)
            draw = problem.draw
            changes = [dict(offset=draw.choice([300, 101325, -4e6])), dict(scale=draw.choice([1e-9, -3, 1e12])),
                       dict(factor=draw.choice([1e-14, -1, 1e15])), dict(one=1 + 1e-9),
                       dict(length=draw.choice([2 ** -20, 4096]), start=draw.choice([0, -1])),
                       dict(offset=293.15, scale=1e-3, length=2 ** -7, factor=4e8),
                       dict(more=f"--initial {draw.choice(['3', '-20', 'random', 'zero'])}"),
                       dict(more="--initial @first.npy")]
            want = self.solution(problem)
            np.save("first.npy", want)
            for change in changes:
                with self.subTest(seed=seed, **change):
                    change["more"] = change.get("more", "") + " --estimate off"  # it leaves u alone, and would be most of the time
                    rounding = 1e-13 * abs(change.get("offset", 0) / change.get("scale", 1))
                    self.near(self.solution(problem, **change), want, 0, 2e-6 * np.ptp(want) + rounding + 1e-13)

    def test_linear_problems(self):
        self.follows(nonlinear=False)

    def test_nonlinear_problems(self):
        self.follows(nonlinear=True)

    def test_what_is_made_inside_leaves_through_the_sides(self):
        for seed in SEEDS:
            problem = RandomProblem(seed, nonlinear=seed % 2, conservative=True)
            with self.subTest(seed=seed):
                run = self.json(problem.command(offset=300))
                fluxes = [run[f"flux_{side}"] for side in SIDES[:2 * problem.dim]]
                self.near(sum(fluxes), 3, 0, 1e-5 * sum(map(abs, fluxes)))

    def test_with_no_source_the_extremes_are_on_the_boundary(self):
        for seed in SEEDS:
            problem = RandomProblem(seed, nonlinear=seed % 2, sourceless=True)
            with self.subTest(seed=seed):
                w = self.solution(problem, offset=1000)
                self.assertGreaterEqual(w.min(), min(problem.values) - 1e-6)
                self.assertLessEqual(w.max(), max(problem.values) + 1e-6)
