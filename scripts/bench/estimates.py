"""How often the error estimates hold, on seeded random problems with known solutions."""

import math
import os
import random
import shlex
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable, Iterator

from features import Draw
from measure import Result, attempt, header, in_turn, ours, row

PROBLEMS = int(os.environ.get("PROBLEMS", "200"))
NOISE = 1e-9  # of the solvers, on values near 1
FUNCTIONS = {"sin": math.sin, "cos": math.cos, "exp": math.exp, "tanh": math.tanh, "hypot": math.hypot,
             "atan2": math.atan2, "erfc": math.erfc, "log": math.log, "pi": math.pi, "choose": lambda test, a, b: a if test else b}


@dataclass
class Problem:
    arguments: list[str]
    exact: str  # the solution, the measure or the eigenvalue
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


def checkerboard(r: random.Random) -> Problem:
    """Turned by a right angle, the board has its two materials swapped. So it conducts as their geometric mean (Keller, 1964)."""
    k = round(10 ** r.uniform(0.2, 2.5), 2)
    return Problem(["--part", "a = rectangle(0,0,1,1)", "--part", "b = rectangle(0,0,.5,.5) + rectangle(.5,.5,1,1)",
                    "--equation", f"-div(if(in(b), {k}, 1)*grad(u)) = 0", "--left", "u = 1", "--right", "u = 0", "--boundary", "free",
                    "--measure", "m = flux(u, right)", "--size", f"{r.uniform(0.015, 0.1):.3f}",
                    "--discretization", r.choice(["p1", "p2", "p2", "p3"])], f"{k}^0.5")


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


def measure(r: random.Random) -> Problem:
    k, m = round(r.uniform(3.3, 6), 2), round(r.uniform(1.7, 4), 2)
    text, exact = r.choice([("integral(u)", f"(1 - cos({k}))*(1 - cos({m}))/({k}*{m})"), ("maximum(u)", "1"),
                            ("boundary_integral(u_n, left)", f"-{k}*(1 - cos({m}))/{m}"),
                            ("at(u_x, 0.2, 0.3)", f"{k}*cos({k}*0.2)*sin({m}*0.3)")])
    shape = r.choice([box(r, 2), ["--geometry", "rectangle(0,0,1,1)", "--discretization", r.choice(["p1", "p2"])]])
    return Problem(["--equation", "-laplace(u) = 0", "--manufacture", f"sin({k}*x)*sin({m}*y)", *shape, "--measure", f"m = {text}"], exact)


def solid(r: random.Random) -> Problem:
    exact = wave(r, 3)
    return Problem(["--equation", "-laplace(u) = 0", "--manufacture", exact, "--geometry",
                    r.choice(["ball(0.5,0.5,0.5,0.8)", "box(0,0,0,1,1,1)"])], exact, somewhere(r, 3))


def stress(r: random.Random) -> Problem:
    """Lame's thick tube under pressure, at a point of its bore."""
    bore, angle = round(10 ** r.uniform(-1.3, -0.2), 3), r.uniform(0.2, 1.3)
    x, y = math.cos(angle), math.sin(angle)
    return Problem(["--unknowns", "u,v", "--let", "w = [u,v]", "--let", f"S = 2*sym(grad(w)) + {10 ** r.uniform(0, 1):.2f}*div(w)*identity",
                    "--equation", "div(S) = 0", "--geometry", f"disc(0,0,1)*rectangle(0,0,1,1) - disc(0,0,{bore})", "--boundary", "free",
                    "--on", f"hypot(x, y) < {1.01 * bore}: S*normal = -normal", "--left", "u = 0", "--bottom", "v = 0",
                    "--measure", f"m = at(dot([{-y},{x}], S*[{-y},{x}]), {bore * x}, {bore * y})"], f"(1 + {bore}^2)/(1 - {bore}^2)")


def flow(r: random.Random) -> Problem:
    k, m = round(r.uniform(1, 5), 2), round(r.uniform(1, 5), 2)
    exact = f"2 + {m}*sin({k}*x)*cos({m}*y)/5"
    shape = r.choice([["--n", str(r.randint(8, 24))], ["--geometry", "disc(0.5,0.5,0.7)", "--size", f"{r.uniform(0.04, 0.15):.3f}"]])
    return Problem(["--unknowns", "u,v,p", "--let", "w = [u,v]", *shape, "--equation",
                    f"{r.choice([0, 10])}*grad(w)*w + grad(p) = laplace(w); div(w) = 0",
                    "--manufacture", f"u = {exact}; v = -{k}*cos({k}*x)*sin({m}*y)/5; p = sin(2*x + y)"], exact, somewhere(r, 2))


def in_time(r: random.Random) -> Problem:
    end, k, x = float(f"{10 ** r.uniform(-3.5, -2):.3g}"), round(r.uniform(3, 20), 2), r.uniform(0.1, 0.9)
    method = ["--n", str(r.randint(40, 200)), "--discretization", r.choice(["fd", "p1", "p2"])]
    if r.random() < 0.5:
        return Problem(["--equation", "u_t = u_xx", "--left", "u = 1", "--initial", "0", "--time", str(end), *method],
                       f"erfc(x/(2*{end}^0.5))", (2 * x * math.sqrt(end),))
    return Problem(["--equation", "u_tt = u_xx", "--exact", f"2 + sin({k}*(x - t))", "--time", "2", *method], f"2 + sin({k}*(x - 2))", (x,))


def well(r: random.Random) -> Problem:
    bore = float(f"{10 ** r.uniform(-4, -1):.3g}")
    return Problem(["--coordinates", "cylindrical", "--domain", f"[{bore},1]", "--equation", "laplace(u) = 0", "--left", f"u_n = 1/{bore}",
                    "--n", str(r.randint(32, 1000)), "--discretization", r.choice(["fd", "p1", "p2"])], "-log(x)", (bore,))


Kind = Callable[[random.Random], Problem]
# The title, the kind, and whether its problems are smooth and resolved.
KINDS: list[tuple[str, Kind, bool]] = [
    ("Smooth, on grids", smooth, True), ("Smooth, on meshes", mesh, True), ("The same in 3D", solid, True),
    ("Integrals, maxima and slopes", measure, True), ("Flows", flow, True), ("Stress at a hole", stress, False),
    ("A plane jump", plane_jump, False), ("A round jump", round_jump, False), ("Layers", layer, False), ("Corners", corner, False),
    ("A checkerboard", checkerboard, False), ("A well", well, False), ("In time", in_time, False), ("Eigenvalues", eigenvalue, False)]
REFINED_KINDS = [smooth, mesh, plane_jump, round_jump, layer, corner, eigenvalue]

Pair = tuple[float, float | None]


def first(value: Any) -> Any:
    return first(value[0]) if isinstance(value, list) else value


def errors(problem: Problem, result: Result) -> list[Pair]:
    """The true error and its bar: of the probe, the measure or the eigenvalue; and then of u, if that is known."""
    if result["exit"] > 1:
        raise SystemExit(f"{problem.arguments}: {result['warnings']}")
    if "eigenvalues" in result:
        value, bar = result["eigenvalues"], result.get("eigenvalue_errors")
    elif problem.point:
        value, bar = result["probes"], result.get("probe_errors")
    else:
        value, bar = result["measures"]["m"], result.get("measure_errors", {}).get("m")
    of_u = [(result["error_l2"], result["error_estimate"])] if result.get("error_l2") else []
    return [(abs(first(value) - problem.value()), first(bar)), *of_u]


def bars(kind: Kind, seed: int) -> list[Pair]:
    problem = kind(random.Random(f"{kind.__name__} {seed}"))
    result = attempt(problem.arguments + problem.probe())
    pairs = errors(problem, result)
    if os.environ.get("VERBOSE") and not all(holds(pair) and is_sharp(pair) for pair in pairs):
        print(kind.__name__, seed, pairs, shlex.join(problem.arguments + problem.probe()), flush=True)
    return pairs


def bars_of_features(seed: int) -> list[Pair]:
    draw = Draw(seed)
    result = attempt(draw.arguments)
    return draw.errors(result) if result["exit"] == 0 else []


def holds(pair: Pair) -> bool:
    return pair[1] is not None and pair[0] <= 2 * pair[1] + NOISE


def is_sharp(pair: Pair) -> bool:
    return pair[1] is not None and pair[1] <= 20 * pair[0] + NOISE


def shares(title: str, pairs: list[Pair]) -> str:
    stated = sum(bar is not None for _, bar in pairs)
    return row(title, len(pairs), f"{1 - stated / len(pairs):.0%}",
               *(f"{sum(map(test, pairs)) / max(stated, 1):.1%}" for test in (holds, is_sharp)))


def table() -> Iterator[str]:
    yield header("Kind", "Numbers", "No bar", "Error ≤ 2 × bar", "Bar ≤ 20 × error")
    trials: list[tuple[str, Callable[[int], list[Pair]], bool]] = [(title, partial(bars, kind), is_smooth) for title, kind, is_smooth in KINDS]
    trials.append(("All features at once", bars_of_features, True))
    smooth_ones: list[Pair] = []
    everything: list[Pair] = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for title, trial, is_smooth in trials:
            pairs = [pair for found in pool.map(trial, range(PROBLEMS)) for pair in found]
            everything += pairs
            smooth_ones += pairs * is_smooth
            yield shares(title, pairs)
    yield shares("All that are smooth", smooth_ones)
    yield shares("All", everything)


def refine(kind: Kind, seed: int) -> str:
    """Half the runs ask for a value, and half for u. The last round tells what its error is relative to."""
    r = random.Random(f"{kind.__name__} {seed}")
    problem = kind(r)
    accuracy, asks_for_u = 10 ** r.uniform(-4.5, -2.5), bool(problem.point) and seed % 2 == 1
    result = attempt([*problem.arguments, *([] if asks_for_u else problem.probe()), "--accuracy", str(accuracy), "--max-unknowns", "400000"])
    last = result["rounds"][-1]
    reached = (result["error_l2"] * last["relative_error"] / last["error_estimate"] if asks_for_u
               else errors(problem, result)[0][0] / abs(problem.value()))
    return "gave up" if result["exit"] else "met" if reached <= accuracy else "missed"


def refinement() -> Iterator[str]:
    yield header("Kind", "Met", "Missed", "Gave up")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for title, kind, _ in KINDS:
            if kind in REFINED_KINDS:
                verdicts = list(pool.map(partial(refine, kind), range(PROBLEMS)))
                yield row(title, *(verdicts.count(verdict) for verdict in ("met", "missed", "gave up")))


def cost() -> Iterator[str]:
    series = " + ".join(f"sin({k}*x + {k % 7})*cos({k % 11 + 1}*y)/{k * k}" for k in range(1, 201))
    runs = {f"`{command}`": command.split()
            for command in ["poisson2d --n 500", "jump --n 500", "bratu2d --n 256", "poisson3d --n 60", "pentagon", "heat-sink",
                            "cook", "cavity", "eig l-shape", "nafems-t3"]}
    for title, text in (("source", f"--n 256 --equation '-laplace(u) = {series}'"),
                        ("source with a jump", f"--n 256 --equation '-laplace(u) = (x^2 + y^2 < 0.5) + {series}'"),
                        ("source for `p2`", f"--n 64 --discretization p2 --equation '-laplace(u) = {series}'"),
                        ("coefficient", f"--n 256 --equation '-div((3 + {series})*grad(u)) = 1'"),
                        ("boundary value", f"--n 256 --equation '-laplace(u) = 1' --boundary 'u = {series}'")):
        runs[f"200 terms in a {title}"] = shlex.split(f"{text} --probe 0.3,0.4")
    yield header("Run", "Without an estimate, s", "Time added")
    for title, arguments in runs.items():
        own, bare = in_turn([ours(*arguments), ours(*arguments, "--estimate", "off")])
        yield row(title, bare["wall"], f"{own['wall'] / bare['wall'] - 1:.0%}")
