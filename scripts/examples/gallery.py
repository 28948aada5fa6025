#!/usr/bin/python3
"""Solves each built-in problem, and writes examples.md with its pictures. Fails if a result is off.

usage: scripts/examples/gallery.py FOLDER    with pdesolve on the PATH; `make gallery` fills docs
"""

import json
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PIL import Image, ImageChops  # type: ignore

sys.dont_write_bytecode = True
import references


@dataclass
class Example:
    command: str
    key: str  # of the JSON result; a dot goes into a list or an object
    reference: float
    source: str
    tolerance: float = 1e-3  # relative; absolute if the reference is 0

    @property
    def name(self) -> str:
        return self.command.removeprefix("eig ").split()[0]


def exact(name: str, tolerance: float) -> Example:
    return Example(name, "error_max", 0, "the exact solution", tolerance)


EXAMPLES = [
    exact("poisson1d", 3e-2), exact("poisson2d", 1e-4), exact("poisson3d", 1e-4), exact("anisotropic", 1e-4),
    exact("convdiff1d", 1e-9), exact("convdiff2d", 1e-3), exact("disc", 1e-3),
    Example("jump", "flux_left", 0.25, "a quarter of the source"),
    Example("eig l-shape --count 1 --n 256", "eigenvalues.0", 9.639724, "Betcke and Trefethen †"),
    Example("nafems-t4", "probes.0", references.nafems_t4(), "a Fourier series"),
    Example("smith-hutton --n 800x400 --probe 0.5,0", "probes.0", references.smith_hutton_outlet(), "extrapolated central differences"),
    Example("raithby --probe 4/7,6/7", "probes.0", references.raithby_outlet(), "the same elements in SciPy", 1e-6),
    Example("vortex", "u_max", references.vortex_peak(), "the same differences in SciPy", 1e-6),
    Example("bratu1d --follow lambda=1,4", "folds.0", references.bratu_fold(), "the closed form"),
    Example("bratu2d --follow lambda=6,7", "folds.0", 6.808124, "Bolstad and Keller †"),
    Example("pendulum", "u_min", references.pendulum_least(), "collocation in SciPy"),
    Example("interior-layer --probe 0.9", "probes.0", 1.4, "the outer solution, x + 1/2"),
    Example("eig oscillator --count 2", "eigenvalues.1", 3, "the closed form"),
    Example("eig waveguide --count 1 --n 256", "eigenvalues.0", references.fibre_mode(), "Bessel functions"),
    exact("pentagon", 1e-2),
    Example("heat-sink", "measures.given_off", 10, "the heat that goes in"),
    Example("cooler", "measures.given_off", 20, "the heat that goes in"),
    Example("bracket", "measures.reaction", -500, "the load"),
    Example("eig drum1 --count 1", "eigenvalues.0", 2.537944, "Driscoll (1997) †", 3e-3),
    Example("eig drum2 --count 1", "eigenvalues.0", 2.537944, "Driscoll (1997) †", 3e-3),
    Example("scattering", "measures.back", references.backscatter(), "the series in Hankel functions"),
    Example("skin-effect", "measures.resistance", references.skin_resistance(), "Bessel functions"),
    Example("cook", "measures.rise", 23.95, "the demo of static condensation in DOLFINx"),
    Example("nafems-le1", "measures.stress", 92.7, "NAFEMS †", 3e-3),
    Example("cantilever", "measures.sag", references.beam_sag(), "slender-beam theory, which has no shear", 0.06),
    Example("plate", "measures.centre", 0.00126532, "Taylor and Govindjee †"),
    exact("kovasznay", 1e-2),
    Example("cavity", "measures.least_u", -0.3885698, "Botella and Peyret (1998) †", 2e-3),
    Example("cylinder", "measures.drag", 5.5795352, "Nabh (1998) †"),
    Example("convection", "measures.Nu", 2.2448, "Hortmann, Perić and Scheuerer (1990) †"),
    Example("eig laser --count 1", "eigenvalues.0", references.laser_mode(), "ray matrices"),
    Example("nafems-t3", "measures.temperature", references.nafems_t3(), "a Fourier series"),
    exact("front", 1e-3), exact("string", 5e-3), exact("taylor-green", 1e-2),
    Example("turing", "fields.a.max", round(references.turing_peak(), 4), "the same differences in SciPy"),
]

# The README's picture has a shape, a solid, a flow and a wave: these parts of their pictures, from 0 to 1.
SHAPE = ["--geometry", "disc(0,0,3) - disc(1,0,1) - rectangle(-2,-1,-1,1)", "--equation", "-laplace(u) = 1"]
OVERVIEW = {"shape": (0, 0, 1, 1), "bracket": (0, 0, 1, 1), "cavity": (0.5, 0.52, 1, 1), "scattering": (0.5, 0.08, 1, 1)}

INTRODUCTION = """# Examples

Each built-in is an ordinary problem file: `pdesolve show NAME` prints it, as a start for your own.
`make gallery` makes this page, and the tests check each result against its reference.

`scripts/examples/references.py` works out the series, the closed forms and the SciPy solutions without pdesolve. A value marked †
was taken from other public solvers and their manuals, which credit it as shown; we have not read the paper itself.
"""


def pdesolve(*arguments: str) -> str:
    return subprocess.run(["pdesolve", *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


def solve(example: Example, work: Path) -> float:
    picture = str(work / f"{example.name}.png")
    value: Any = json.loads(pdesolve(*shlex.split(example.command), "--plot-solution", picture, "--threads", "1",
                                     "--estimate", "off", "--quiet", "--format", "json"))
    for part in example.key.split("."):
        value = value[int(part) if part.isdigit() else part]
    if not abs(value - example.reference) <= example.tolerance * (abs(example.reference) or 1):
        raise SystemExit(f"{example.command}: {example.key} is {value}, and not {example.reference}")
    return float(value)


def panel(source: Path, part: tuple[float, float, float, float] = (0, 0, 1, 1)) -> Any:
    """A part of a picture, without its white margin."""
    picture = Image.open(source).convert("RGB")
    picture = picture.crop([round(share * size) for share, size in zip(part, 2 * picture.size)])
    return picture.crop(ImageChops.invert(picture).getbbox())


def save_row(panels: list[Any], width: int, height: int, target: Path) -> None:
    """Side by side, each scaled to fit, and with a palette to keep the file small."""
    sheet = Image.new("RGB", (len(panels) * width, height), "white")
    for k, tile in enumerate(panels):
        tile.thumbnail((width - 12, height - 12), Image.LANCZOS)
        sheet.paste(tile, (k * width + (width - tile.width) // 2, (height - tile.height) // 2))
    sheet.quantize(256, dither=0).save(target, optimize=True)


def table_row(example: Example, title: str, value: float) -> str:
    result = f"{value:.1e}" if example.reference == 0 else f"{value:.6g}"
    reference = f"{example.reference:.7g}: {example.source}"
    return (f"| ![{example.name}](gallery/{example.name}.png) | `{example.command}`<br>{title} "
            f"| {example.key} = {result} | {reference} |")


def main(folder: Path) -> None:
    (folder / "gallery").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(2) as pool:
        work = Path(name)
        values = pool.map(lambda example: solve(example, work), EXAMPLES)
        found = {example.name: (example, value) for example, value in zip(EXAMPLES, values)}
        for problem in found:
            save_row([panel(work / f"{problem}.png")], 420, 280, folder / "gallery" / f"{problem}.png")
        pdesolve(*SHAPE, "--plot-solution", str(work / "shape.png"))
        save_row([panel(work / f"{problem}.png", part) for problem, part in OVERVIEW.items()], 320, 270, folder / "overview.png")
    lines = [INTRODUCTION.rstrip()]
    for group in pdesolve("list").split("\n\n"):
        heading, *problems = group.splitlines()
        if heading.startswith("--problem"):
            title = heading.removeprefix("--problem").strip(", ") or "one unknown on a grid"
            lines += ["", f"## {title.capitalize()}", "", "| Picture | Command | Result | Reference |", "|---|---|---|---|"]
            for problem, about in (line.split(maxsplit=1) for line in problems):
                lines.append(table_row(found[problem][0], about, found[problem][1]))
    (folder / "examples.md").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
