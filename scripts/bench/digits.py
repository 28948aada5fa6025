"""Many digits on request: two standard sets of problems, with values from their closed forms.

The equations are those of Cash's set of two-point boundary value problems (Soetaert, Cash and Mazzia), and of NIST's
set for adaptive refinement (Mitchell, 2013). Each is typed with its solution, which gives the boundary values.
"""

import math
import random
import time
from collections.abc import Iterator
from typing import NamedTuple

from measure import attempt, header, row

FUNCTIONS = {**{name: getattr(math, name) for name in "sin cos exp log sqrt erf atan atan2 tanh hypot pi".split()},
             "abs": abs}


class Problem(NamedTuple):
    name: str
    domain: str
    equation: str
    solution: str
    parameters: tuple[float, ...]  # the values of e
    places: tuple[tuple[float, ...], ...]  # one near its layer or its corner, as a rule, and one away from it
    is_manufactured: bool = False


SMALL = (1e-2, 1e-4, 1e-6)
FORCED = "-(1 + e*pi^2)*cos(pi*x)"
CASH = [
    Problem("1", "[0,1]", "e*u'' - u = 0", "(exp(-x/sqrt(e)) - exp((x - 2)/sqrt(e)))/(1 - exp(-2/sqrt(e)))", SMALL, ((0.002,),)),
    Problem("2", "[0,1]", "e*u'' - u' = 0", "(1 - exp((x - 1)/e))/(1 - exp(-1/e))", SMALL, ((0.9999,), (0.4,))),
    Problem("3", "[-1,1]", f"e*u'' + (2 + cos(pi*x))*u' - u = {FORCED} - (2 + cos(pi*x))*pi*sin(pi*x)", "cos(pi*x)", SMALL, ((0.3,),)),
    Problem("4", "[-1,1]", "e*u'' + u' - (1 + e)*u = 0", "exp(x - 1) + exp(-(1 + e)*(1 + x)/e)", SMALL, ((-0.9999,), (0.3,))),
    Problem("5", "[-1,1]", f"e*u'' - x*u' - u = {FORCED} + pi*x*sin(pi*x)", "cos(pi*x)", SMALL, ((0.1,),)),
    Problem("6", "[-1,1]", "e*u'' + x*u' = -e*pi^2*cos(pi*x) - pi*x*sin(pi*x)", "cos(pi*x) + erf(x/sqrt(2*e))/erf(1/sqrt(2*e))", SMALL, ((0.001,), (0.3,))),
    Problem("7", "[-1,1]", f"e*u'' + x*u' - u = {FORCED} - pi*x*sin(pi*x)",
            "cos(pi*x) + x + (x*erf(x/sqrt(2*e)) + sqrt(2*e/pi)*exp(-x^2/(2*e)))/(erf(1/sqrt(2*e)) + sqrt(2*e/pi)*exp(-1/(2*e)))", SMALL, ((0.001,),)),
    Problem("8", "[0,1]", "e*u'' + u' = 0", "(2 - exp(-1/e) - exp(-x/e))/(1 - exp(-1/e))", SMALL, ((2e-6,), (0.5,))),
    Problem("9", "[-1,1]", "(e + x^2)*u'' + 4*x*u' + 2*u = 0", "1/(e + x^2)", (1e-2, 1e-4), ((0.013,),)),
    Problem("10", "[-1,1]", "e*u'' + x*u' = 0", "1 + erf(x/sqrt(2*e))/erf(1/sqrt(2*e))", SMALL, ((0.001,),)),
    Problem("11", "[-1,1]", f"e*u'' - u = {FORCED}", "cos(pi*x)", SMALL, ((0.3,),)),
    Problem("12", "[-1,1]", f"e*u'' - u = {FORCED}", "cos(pi*x) + exp((x - 1)/sqrt(e))", SMALL, ((0.999,),)),
    Problem("14", "[-1,1]", f"e*u'' - u = {FORCED}", "cos(pi*x) + exp((x - 1)/sqrt(e)) + exp(-(x + 1)/sqrt(e))", SMALL, ((-0.998,),)),
    Problem("16", "[0,1]", "e^2*u'' + pi^2/4*u = 0", "sin(pi*x/(2*e))", (0.11, 0.011), ((0.4,),)),
    Problem("17", "[-0.1,0.1]", "u'' = -3*e*u/(e + x^2)^2", "x/sqrt(e + x^2)", (1e-3, 1e-5), ((0.003,),)),
    Problem("18", "[0,1]", "e*u'' = -u'", "exp(-x/e)", SMALL, ((1e-6,),)),
    Problem("20", "[0,1]", "e*u'' + u'^2 = 1", "1 + abs(x - 0.745) + e*log((1 + exp(-2*abs(x - 0.745)/e))/2)", (1e-1, 1e-2, 1e-3), ((0.7451,),)),
    Problem("21", "[0,1]", "e*u'' = u + u^2 - exp(-2*x/sqrt(e))", "exp(-x/sqrt(e))", SMALL, ((0.002,),)),
]

ANGLE = "(pi - atan2(y, -x))"
SQUARE, UNIT, L_SHAPE = "[-1,1]x[-1,1]", "[0,1]x[0,1]", "polygon(-1,-1, 0,-1, 0,0, 1,0, 1,1, -1,1)"
NIST = [
    Problem("analytic", UNIT, "-laplace(u) = 0", "2^(4*e)*(x*(1 - x)*y*(1 - y))^e", (10,), ((0.4, 0.55),), True),
    Problem("corner", L_SHAPE, "-laplace(u) = 0", f"hypot(x, y)^e*sin(e*{ANGLE})", (2 / 3,), ((-0.02, 0.013), (0.5, 0.5))),
    Problem("peak", UNIT, "-laplace(u) = 0", "exp(-e*((x - 0.51)^2 + (y - 0.117)^2))", (1e3, 1e5), ((0.512, 0.118),), True),
    Problem("layer", SQUARE, "-e*laplace(u) + 2*u_x + u_y = 0", "(1 - exp(-(1 - x)/e))*(1 - exp(-(1 - y)/e))*cos(pi*(x + y))", (0.1, 1e-3), ((0.9987, 0.1), (0.2, 0.1)), True),
    Problem("line", UNIT, "-laplace(u) = 0", "x^e", (0.6,), ((0.1, 0.43),), True),
    Problem("oscillatory", UNIT, "-laplace(u) - u/(e + hypot(x, y))^4 = 0", "sin(1/(e + hypot(x, y)))", (1 / (10 * math.pi),), ((0.05, 0.04),), True),
    Problem("front", UNIT, "-laplace(u) = 0", "atan(e*(hypot(x + 0.05, y + 0.05) - 0.7))", (20, 200), ((0.45, 0.45), (0.2, 0.3)), True),
    Problem("all at once", L_SHAPE, "-laplace(u) = 0", f"hypot(x, y)^(2/3)*sin(2/3*{ANGLE}) + atan(e*(hypot(x, y + 0.75) - 0.75)) "
            "+ exp(-1000*((x + 5^0.5/4)^2 + (y + 0.25)^2)) + exp(-100*(1 + y))", (200,), ((-0.3, -0.1),), True),
]


def solve(p: Problem, e: float, place: tuple[float, ...], accuracy: float) -> tuple[bool, float, float]:
    """Whether it claims success; the true error over the one asked for; and the seconds."""
    start = time.perf_counter()
    r = attempt(["--domain" if p.domain[0] == "[" else "--geometry", p.domain, "--let", f"e={e!r}", "--equation", p.equation,
                 "--manufacture" if p.is_manufactured else "--exact", p.solution, "--accuracy", str(accuracy),
                 "--probe", ",".join(map(repr, place))])
    seconds = time.perf_counter() - start
    exact = eval(p.solution.replace("^", "**"), {**FUNCTIONS, "e": e, **dict(zip("xy", place))})
    return r["exit"] == 0, abs(r["probes"][0] / exact - 1) / accuracy if r["exit"] == 0 else 0, seconds


def tally(name: str, problems: list[Problem], accuracy: float) -> str:
    chance = random.Random(1)
    runs = [solve(p, e, tuple(x * (1 - 1e-5 * chance.random()) for x in place), accuracy)
            for p in problems for e in p.parameters for place in p.places]
    seconds = sorted(run[2] for run in runs)
    return row(name, f"{accuracy:g}", len(runs), sum(run[0] for run in runs), sum(run[1] > 1 for run in runs),
               seconds[len(runs) // 2], seconds[-1])


def table() -> Iterator[str]:
    yield header("Set", "Accuracy", "Runs", "Met", "Claimed in error", "Median, s", "Slowest, s")
    for accuracy in (1e-4, 1e-8):
        yield tally("Cash", CASH, accuracy)
    for accuracy in (1e-3, 1e-6):
        yield tally("NIST", NIST, accuracy)
    yield tally("Smooth, in 2D", [Problem("", UNIT, "-div((1 + x*y)*grad(u)) = 0", "exp(x)*sin(e*y)", (3, 9), ((0.3, 0.4),), True)], 1e-10)
    yield tally("The corner of the L-shape", NIST[1:2], 1e-8)
