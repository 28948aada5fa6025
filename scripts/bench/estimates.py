"""How often the error estimates hold, on seeded random problems with known solutions."""

import json
import math
import os
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Callable, Iterator

from measure import Result, header, in_turn, ours, row

PROBLEMS = int(os.environ.get("PROBLEMS", "40"))
FUNCTIONS = {"sin": math.sin, "cos": math.cos, "exp": math.exp, "tanh": math.tanh, "hypot": math.hypot,
             "atan2": math.atan2, "pi": math.pi, "choose": lambda test, a, b: a if test else b}


@dataclass
class Problem:
    arguments: list[str]
    exact: str  # the solution, or the eigenvalue
    point: tuple[float, ...] = ()

    def value(self) -> float:
        text = self.exact.replace("^", "**").replace("if(", "choose(")
        return float(eval(text, {**FUNCTIONS, **dict(zip("xyz", self.point))}))

    def probe(self) -> list[str]:
        return ["--probe", ",".join(map(str, self.point))] if self.point else []


def somewhere(r: random.Random, dim: int) -> tuple[float, ...]:
    return tuple(r.uniform(0.1, 0.9) for _ in range(dim))


def wave(r: random.Random, dim: int) -> str:
    return "2 + " + "*".join(f"sin({r.uniform(1, 8):.2f}*{x} + {r.uniform(0, 3):.2f})" for x in "xyz"[:dim])


def box(r: random.Random, dim: int) -> list[str]:
    return ["--domain", "x".join(["[0,1]"] * dim), "--n", str(r.randint(16, 32) if dim == 3 else r.randint(30, 130))]


def smooth(r: random.Random) -> Problem:
    dim = r.choice([1, 2, 2, 2, 3])
    exact = wave(r, dim)
    term = r.choice([f"{r.uniform(-5, 5):.2f}*u_x", f"{r.uniform(0, 30):.2f}*u", "u^3"])
    return Problem(["--equation", f"-div(exp({wave(r, dim)})*grad(u)) + {term} = 0", "--manufacture", exact, *box(r, dim),
                    "--left", r.choice(["u = 0", "u_n = 0", "u_n + 2*u = 0"])], exact, somewhere(r, dim))


def plane_jump(r: random.Random) -> Problem:
    dim, at, k, m = r.choice([1, 2]), round(r.uniform(0.2, 0.8), 4), round(r.uniform(1, 6), 2), round(r.uniform(1, 5), 2)
    conductivity = f"if(x < {at}, 1, {10 ** r.uniform(-1, 4):.4g})"
    shape = f"sin({k}*(x - {at}))" + f"*cos({m}*y)" * (dim - 1)
    exact = f"{shape}/{conductivity} + 12"
    return Problem(["--equation", f"-div({conductivity}*grad(u)) = ({k}^2 + {m * (dim - 1)}^2)*{shape}", "--exact", exact,
                    *box(r, dim)], exact, somewhere(r, dim))


def round_jump(r: random.Random) -> Problem:
    x, y, radius = (round(r.uniform(*ends), 3) for ends in [(0.4, 0.6), (0.4, 0.6), (0.15, 0.35)])
    level = f"((x - {x})^2 + (y - {y})^2 - {radius}^2)"
    conductivity = f"if({level} < 0, {10 ** r.uniform(-1, 3):.4g}, 1)"
    exact = f"{level}/{conductivity} + 2"
    shape = r.choice([box(r, 2), ["--geometry", f"rectangle(0,0,1,1) + disc({x},{y},{radius})"]])
    return Problem(["--equation", f"-div({conductivity}*grad(u)) = -4", "--exact", exact, *shape], exact, somewhere(r, 2))


def layer(r: random.Random) -> Problem:
    dim, width, at = r.choice([1, 2]), float(f"{10 ** r.uniform(-3, -1):.3g}"), round(r.uniform(0.3, 0.7), 3)
    across = "*(1 + y^2)" * (dim - 1)
    equation, exact, x = r.choice([
        (f"-{width}*laplace(u) + u_x = 0", f"1 + x^2 + exp((x - 1)/{width}){across}", 1 - r.uniform(0.5, 6) * width),
        (f"-{width}^2*laplace(u) + u = 0", f"1 + x^2 + exp(-x/{width}){across}", r.uniform(0.5, 6) * width),
        ("-laplace(u) = 0", f"3 + tanh((x - {at})/{width}){across}", at + r.uniform(-3, 3) * width)])
    return Problem(["--equation", equation, "--manufacture", exact, *box(r, dim)], exact, (x, *somewhere(r, dim - 1)))


def corner(r: random.Random) -> Problem:
    if r.random() < 0.4:
        at = round(r.uniform(0.3, 0.7), 3)
        exact = f"1 + hypot(x - {at}, y)^0.5*sin(atan2(y, x - {at})/2)"
        return Problem(["--equation", "laplace(u) = 0", "--exact", exact, "--bottom", f"if(x < {at}, u_n, u - 1) = 0",
                        *box(r, 2)], exact, somewhere(r, 2))
    half = r.uniform(0.6, 0.95) * math.pi
    x, y, power = math.cos(half), math.sin(half), math.pi / (2 * half)
    exact = f"1 + hypot(x, y)^{power}*cos({power}*atan2(y, x))"
    return Problem(["--equation", "laplace(u) = 0", "--exact", exact, "--discretization", r.choice(["p1", "p2", "p2"]),
                    "--geometry", f"polygon(0,0, {x},{-y}, {x},-1.1, 1,-1.1, 1,1.1, {x},1.1, {x},{y})"], exact, somewhere(r, 2))


def mesh(r: random.Random) -> Problem:
    exact = wave(r, 2)
    return Problem(["--equation", f"-div(({wave(r, 2)})*grad(u)) = 0", "--manufacture", exact,
                    "--geometry", f"ellipse(0.5,0.5,{r.uniform(0.7, 1):.2f},0.7)", "--size", f"{r.uniform(0.015, 0.1):.3f}",
                    "--discretization", r.choice(["p1", "p2", "p2"])], exact, somewhere(r, 2))


def eigenvalue(r: random.Random) -> Problem:
    a, b = round(r.uniform(0.5, 2), 2), round(r.uniform(0.5, 2), 2)
    shape, exact = r.choice([(["--domain", f"[0,{a}]x[0,{b}]", "--n", str(r.randint(20, 90))], f"(pi/{a})^2 + (pi/{b})^2"),
                             (["--geometry", f"disc(0,0,{a})"], f"(2.404825557695773/{a})^2"),
                             (["--geometry", f"polygon({-a},{-a}, 0,{-a}, 0,0, {a},0, {a},{a}, {-a},{a})"], f"9.6397238440219/{a}^2")])
    return Problem(["eig", "--equation", "-laplace(u) = 0", "--count", "1", *shape], exact)


KINDS: list[tuple[str, Callable[[random.Random], Problem]]] = [
    ("Smooth, on grids", smooth), ("Smooth, on meshes", mesh), ("A plane jump", plane_jump), ("A round jump", round_jump),
    ("Layers", layer), ("Corners", corner), ("Eigenvalues", eigenvalue)]


def solve(arguments: list[str]) -> Result:
    done = subprocess.run(["./pdesolve", *arguments, "--format", "json", "--threads", "1"], capture_output=True, text=True)
    if done.returncode > 1:
        raise SystemExit(f"{arguments}: {done.stderr}")
    return {**json.loads(done.stdout), "exit": done.returncode}


def errors(problem: Problem, result: Result) -> list[tuple[float, float]]:
    """The true error and its estimate: of the probe or the eigenvalue, and then of u. No estimate counts as 0."""
    if not problem.point:
        return [(abs(result["eigenvalues"][0] - problem.value()), result.get("eigenvalue_errors", [0])[0])]
    return [(abs(result["probes"][0] - problem.value()), result.get("probe_errors", [0])[0]),
            (result["error_l2"], result.get("error_estimate", 0))]


def trial(job: tuple[int, int]) -> dict[str, bool]:
    r = random.Random(f"{job}")
    problem = KINDS[job[0]][1](r)
    pairs = errors(problem, solve(problem.arguments + problem.probe()))
    (of_value, its_estimate), (true, estimate) = pairs[0], pairs[-1]
    # Half the runs ask for a value, and half for u. The last round tells what its error is relative to.
    accuracy, asks_for_u = 10 ** r.uniform(-4.5, -2.5), bool(problem.point) and job[1] % 2 == 1
    refined = solve([*problem.arguments, *([] if asks_for_u else problem.probe()), "--accuracy", str(accuracy),
                     "--max-unknowns", "400000"])
    last = refined["rounds"][-1]
    reached = (refined["error_l2"] * last["relative_error"] / last["error_estimate"] if asks_for_u
               else errors(problem, refined)[0][0] / abs(problem.value()))
    verdict = {"u": true <= 2 * estimate, "sharp": estimate / 2 <= true <= 2 * estimate, "value": of_value <= 2 * its_estimate,
               "kept": refined["exit"] == 0 and reached <= accuracy, "declined": refined["exit"] == 1}
    if os.environ.get("VERBOSE"):
        print(job, [f"{a / max(b, 1e-300):.2g}" for a, b in pairs], f"{reached / accuracy:.2g}", refined["exit"],
              problem.arguments + problem.probe(), accuracy, flush=True)
    return verdict


def shares(title: str, verdicts: list[dict[str, bool]]) -> str:
    count = {key: sum(v[key] for v in verdicts) for key in verdicts[0]}
    return row(title, len(verdicts), *(f"{count[key] / len(verdicts):.0%}" for key in ("u", "sharp", "value")),
               f"{count['kept'] / (len(verdicts) - count['declined']):.0%}", count["declined"])


def table() -> Iterator[str]:
    yield header("Kind", "Problems", "Error ≤ 2 × estimate", "And ≥ half of it", "At a probe: ≤ 2 × estimate",
                 "`--accuracy` met, of the successes", "It gave up")
    everything = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for kind, (title, _) in enumerate(KINDS):
            verdicts = list(pool.map(trial, [(kind, seed) for seed in range(PROBLEMS)]))
            everything += verdicts
            yield shares(title, verdicts)
    yield shares("All", everything)


def cost() -> Iterator[str]:
    yield header("Run", "Without an estimate, s", "Time added")
    for command in ["poisson2d --n 500", "jump --n 500", "bratu2d --n 256", "poisson3d --n 60", "pentagon", "heat-sink", "cook",
                    "cavity", "eig l-shape", "nafems-t3"]:
        own, bare = in_turn([ours(*command.split()), ours(*command.split(), "--estimate", "off")])
        yield row(f"`{command}`", bare["wall"], f"{own['wall'] / bare['wall'] - 1:.0%}")
