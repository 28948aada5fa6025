"""Random problems that draw on all features at once, each made from a known solution.

The solutions are plane waves, so their derivatives are written out here, and pdesolve works out no source.
X, Y, Z and T are the place and the time in units of the domain, and A, B and C the unknowns in units of their own.
"""

import math
import os
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Iterator

from measure import Result, attempt, header, row

PROBLEMS = int(os.environ.get("PROBLEMS", "200"))
SIDES = ["left", "right", "bottom", "top", "front", "back"]
TOLERANCE = 0.02  # of the amplitude


@dataclass
class Wave:
    """level + sin(k . X + speed T + phase)"""
    level: float
    k: list[float]
    speed: float
    phase: float

    def angle(self) -> str:
        return " + ".join([*(f"{k}*{x}" for k, x in zip(self.k, "XYZ")), *[f"{self.speed}*T"] * (self.speed != 0), str(self.phase)])

    def text(self) -> str:
        return f"({self.level} + sin({self.angle()}))"

    def along(self, direction: list[float]) -> str:
        return f"({sum(k * d for k, d in zip(self.k, direction))}*cos({self.angle()}))"

    def laplacian(self) -> str:
        return f"({-sum(k * k for k in self.k)}*sin({self.angle()}))"

    def rate(self, order: int) -> str:
        return f"({self.speed}*cos({self.angle()}))" if order == 1 else f"({-self.speed ** 2}*sin({self.angle()}))"

    def at(self, point: list[float]) -> float:
        """At the end, where T = 1."""
        return self.level + math.sin(sum(k * x for k, x in zip(self.k, point)) + self.speed + self.phase)


class Draw:
    """One problem: its arguments, and the true values of its probe."""

    def __init__(self, seed: int) -> None:
        r = self.r = random.Random(seed)
        self.dim, self.count = r.choice([1, 1, 2, 2, 2, 3]), r.choice([1, 2, 2, 3])
        self.order = r.choice([0, 0, 0, 1, 1, 2]) if self.dim < 3 else 0
        self.has_shape = self.dim > 1 and r.random() < 0.3
        self.is_periodic = self.dim == 2 and not self.has_shape and r.random() < 0.15
        self.length, self.duration = self.unit(3), self.unit(4)
        self.origin = r.choice([0, 0, -0.5, 20]) * self.length
        self.units = [self.unit(6) for _ in range(self.count)]
        self.waves = [self.wave() for _ in range(self.count)]
        self.point = [self.number(0.25, 0.75) for _ in range(self.dim)]
        self.arguments = [*self.names(), *self.domain(), *self.equations(), *self.conditions(), *self.time(),
                          "--probe", ",".join(repr(self.origin + self.length * x) for x in self.point)]

    def number(self, low: float, high: float) -> float:
        return round(self.r.uniform(low, high), 2)

    def unit(self, decades: int) -> float:
        return float(f"{10 ** self.r.uniform(-decades, decades):.2g}") if self.r.random() < 0.5 else 1

    def wave(self) -> Wave:
        k = [self.number(-2.5, 2.5) for _ in range(self.dim)]
        if self.is_periodic:
            k[1] = 2 * math.pi
        return Wave(self.r.choice([0, 0, 2, 300]), k, self.number(0.5, 3) if self.order else 0, self.number(0, 6))

    def names(self) -> list[str]:
        lets = [f"{x.upper()} = ({x} - {self.origin})/{self.length}" for x in "xyz"[:self.dim]]
        lets += [f"{u.upper()} = {u}/{unit}" for u, unit in zip("abc", self.units)] + [f"T = t/{self.duration}"] * (self.order > 0)
        return ["--unknowns", ",".join("abc"[:self.count]), *(word for let in lets for word in ("--let", let))]

    def domain(self) -> list[str]:
        low, high, middle = self.origin, self.origin + self.length, self.origin + self.length / 2
        kinds = ["", "p1", "p2"] + ["fd"] * (not self.has_shape)
        if self.count == 1 and not self.has_shape:
            kinds += ["fd4"] + ["q1"] * (self.dim < 3)
        kind = self.r.choice(kinds)
        method = ["--discretization", kind] * bool(kind)
        if not self.has_shape:
            cells = ["--n", "8" if kind == "p2" else "16"] if self.dim == 3 else ["--n", "24"] * (self.dim == 2 and self.order > 0)
            return ["--domain", "x".join([f"[{low},{high}]"] * self.dim), *cells, *method]
        shapes = [f"ball({middle},{middle},{middle},{self.length / 2})"] if self.dim == 3 else [
            f"disc({middle},{middle},{self.length / 2})", f"polygon({low},{low}, {high},{low}, {high},{high}, {low},{low + 0.9 * self.length})"]
        return ["--geometry", self.r.choice(shapes), *["--size", repr(self.length / 16)] * bool(self.order), *method]

    def terms(self, f: int) -> list[tuple[str, str]]:
        """Of equation f, each in the unknowns and at the solution."""
        name, wave, length = "ABC"[f], self.waves[f], self.length
        growth = self.r.choice([0, self.number(-1, 1)])
        k = f"{self.number(0.3, 3)}*exp({growth}*X)"
        terms = [(f"-{length}^2*div({k}*grad({name}))", f"-{k}*({wave.laplacian()} + {wave.along([growth])})")]
        if self.order < 2 and self.r.random() < 0.3:
            wind = self.number(-2, 2)
            terms.append((f"{wind * length / self.units[f]}*{name.lower()}_x", wave.along([wind])))
        for g, other in enumerate(self.waves):
            reaction = self.number(3, 8) if g == f else self.r.choice([0, self.number(-1, 1)])
            terms += [(f"{reaction}*{'ABC'[g]}", f"{reaction}*{other.text()}")] * (reaction != 0)
        if self.r.random() < 0.25:
            terms.append((f"({name} - {wave.level})^3", f"({wave.text()} - {wave.level})^3"))
        if self.order:
            terms.append((f"{self.duration ** self.order / self.units[f]}*{name.lower()}_{'t' * self.order}", wave.rate(self.order)))
        return terms

    def balance(self, terms: list[tuple[str, str]]) -> str:
        factor = self.r.choice([1, -1]) * self.unit(5)
        return " = ".join(f"{factor}*({' + '.join(side)})" for side in zip(*terms))

    def equations(self) -> list[str]:
        equations = [self.balance(self.terms(f)) for f in range(self.count)]
        self.r.shuffle(equations)
        return ["--equation", "; ".join(equations)]

    def value(self, f: int, weight: float = 1) -> tuple[str, str]:
        return f"{weight}*{'ABC'[f]}", f"{weight}*{self.waves[f].text()}"

    def slope(self, f: int, side: int, weight: float = 1) -> tuple[str, str]:
        wave = self.waves[f]
        exact = (f"dot({wave.k}, normal)*cos({wave.angle()})" if self.has_shape
                 else wave.along([0.0] * (side // 2) + [2.0 * (side % 2) - 1]))
        return f"{weight * self.length / self.units[f]}*{'abc'[f]}_n", f"{weight}*{exact}"

    def conditions_on(self, side: int) -> str:
        fields = self.r.sample(range(self.count), self.count)
        p, q = self.number(0.5, 3), self.number(0.5, 3)
        conditions: list[list[tuple[str, str]]] = []
        # A wave equation is well posed only under ties that keep its energy.
        if self.count > 1 and self.order < 2 and self.r.random() < 0.6:
            f, g = fields.pop(), fields.pop()
            conditions = self.r.choice([
                [[self.value(f), self.value(g, -p)], [self.slope(f, side), self.slope(g, side, q)]],
                [[self.value(f), self.value(g, p)], [self.slope(f, side), self.slope(g, side, -q)]],
                [[self.value(f), self.value(g, p)], [self.value(g)]],
                [[self.value(f)], [self.slope(f, side, p), self.slope(g, side)]],
                [[self.value(f), self.value(g, -p)], [self.slope(g, side), self.value(g, q)]],
                [[self.slope(f, side), self.value(f, p), self.value(g, -p)], [self.slope(f, side), self.slope(g, side, q)]]])
        for f in fields:
            conditions.append(self.r.choice([[self.value(f)], [self.slope(f, side)], [self.slope(f, side), self.value(f, p)]]))
        self.r.shuffle(conditions)
        return "; ".join(self.balance(condition) for condition in conditions)

    def conditions(self) -> list[str]:
        if self.has_shape:
            return ["--boundary", self.conditions_on(0)]
        return [word for side in range(2 * self.dim)
                for word in (f"--{SIDES[side]}", "periodic" if self.is_periodic and side > 1 else self.conditions_on(side))]

    def time(self) -> list[str]:
        if not self.order:
            return []
        first = [f"{u} = {unit}*{wave.text()}" for u, unit, wave in zip("abc", self.units, self.waves)]
        first += [f"{u}_t = {unit / self.duration}*{wave.rate(1)}" for u, unit, wave in zip("abc", self.units, self.waves) if self.order == 2]
        return ["--time", repr(self.duration), "--initial", "; ".join(first)]

    def errors(self, result: Result) -> list[tuple[float, float | None]]:
        """The true error of each unknown at the probe, and its bar, in the unknown's own unit."""
        got, bars = result["probes"][0], result.get("probe_errors", [[None] * self.count])[0]
        got, bars = (value if isinstance(value, list) else [value] for value in (got, bars))
        return [(abs(value / unit - wave.at(self.point)), None if bar is None else bar / unit)
                for value, bar, unit, wave in zip(got, bars, self.units, self.waves)]


def verdict(seed: int) -> str:
    draw = Draw(seed)
    result = attempt(draw.arguments)
    if result["exit"] == 0 and all(error <= TOLERANCE for error, _ in draw.errors(result)):
        found = "right, with a warning" if result["warnings"] else "right"
    else:
        found = "wrong in silence" if result["exit"] == 0 and not result["warnings"] else "wrong or refused, and says so"
    if os.environ.get("VERBOSE") and found != "right":
        print(seed, found, result["warnings"], result["exit"] or draw.errors(result), flush=True)
    return found


def table() -> Iterator[str]:
    outcomes = ["right", "right, with a warning", "wrong or refused, and says so", "wrong in silence"]
    yield header("Problems", *(outcome.capitalize() for outcome in outcomes))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        verdicts = list(pool.map(verdict, range(PROBLEMS)))
    yield row(PROBLEMS, *(verdicts.count(outcome) for outcome in outcomes))
