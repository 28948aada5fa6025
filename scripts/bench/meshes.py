"""The races on meshes, against DOLFINx on two ranks."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Iterator

import meshio
import numpy as np
from measure import REPEATS, Result, agree, header, in_turn, on_ranks, ours, row, run

PEER = on_ranks(2, sys.executable, str(Path(__file__).with_name("peer_dolfinx.py")))
HOLES = " - ".join(f"disc({0.6 * np.cos(k * np.pi / 3):.3f},{0.6 * np.sin(k * np.pi / 3):.3f},0.15)" for k in range(6))
# Refining is far quicker than meshing. The file keeps no trace of it, so neither side can use the levels.
SHAPES = {"Perforated disc": (f"disc(0,0,1) - {HOLES}", "0.0098", "2"),
          "Drilled ball": ("ball(0,0,0,1) - cylinder(0,0,-2,0,0,2,0.3)", "0.047", "1")}
POISSON = ["--discretization", "p1", "--equation", "-laplace(u) = 1", "--measure", "m = integral(u)"]
BEAM = ["--unknowns", "u,v,w", "--let", "d = [u, v, w]", "--domain", "[0,4]x[0,1]x[0,1]", "--left", "d = 0",
        "--equation", "-div(2*sym(grad(d)) + 1.5*div(d)*identity) = [0, 0, -1]", "--boundary", "free",
        "--measure", "m = integral(w)"]
STOKES = ["--unknowns", "u,v,p", "--let", "w = [u, v]", "--equation", "-laplace(w) + grad(p) = 0; div(w) = 0",
          "--top", "w = [x > 0 && x < 1, 0]"]
STOKES_3D = ["--unknowns", "u,v,w,p", "--let", "d = [u, v, w]", "--equation", "-laplace(d) + grad(p) = 0; div(d) = 0",
             "--top", "d = [x*(1 - x)*z*(1 - z), 0, 0]"]


def total(result: Result) -> float:
    return float(result["assembly_seconds"] + result["seconds"])


def race(title: str, own_arguments: list[str], peers: dict[str, list[str]], repeats: int) -> tuple[str, Result]:
    own, *others = in_turn([ours(*own_arguments, "--tol", "1e-8"), *([*PEER, *p] for p in peers.values())], repeats)
    name, best = min(zip(peers, others), key=lambda pair: float(pair[1]["seconds"]))
    agree(title, own["measures"]["m"], best["integral"], 1e-4)
    return row(title, own["unknowns"], name, best["iterations"], best["seconds"], own["iterations"], total(own),
               best["seconds"] / total(own)), own


def races() -> Iterator[str]:
    repeats = min(REPEATS, 3)
    for warming in (["beam", "2"], ["cavity", "32"]):  # DOLFINx compiles each form once
        run([*PEER, *warming])
    yield header("Problem", "Unknowns", "Fastest peer", "Its iterations", "Peer, s", "Iterations", "pdesolve, s",
                 "Times faster")
    with tempfile.TemporaryDirectory() as folder:
        path, arrays = f"{folder}/shape.msh", f"{folder}/shape.npz"
        for title, (shape, size, refine) in SHAPES.items():
            subprocess.run(ours(*POISSON, "--geometry", shape, "--size", size, "--refine", refine, "--output", path),
                           check=True, stdout=subprocess.DEVNULL)
            saved = meshio.read(path)
            np.savez(arrays, cells=saved.cells[0].data, points=saved.points[:, :saved.cells[0].data.shape[1] - 1])
            run([*PEER, "poisson", arrays, "aggressive"])
            line, own = race(title, [*POISSON, "--mesh", path],
                             {setup: ["poisson", arrays, setup] for setup in ("aggressive", "gamg")}, repeats)
            yield line
            yield row("Reading that mesh, MB/s", "", "", "", "", "", os.path.getsize(path) / 1e6 / own["mesh_seconds"], "")
    yield race("Beam, p2", [*BEAM, "--n", "64x16x16"], {"gamg": ["beam", "16"]}, repeats)[0]
    yield race("Cavity, Re = 1000", ["cavity", "--n", "256", "--measure", "m = integral(u^2 + v^2)"],
               {"Newton, MUMPS": ["cavity", "256"]}, 1)[0]


def scaling() -> Iterator[str]:
    yield header("Problem", "Unknowns", "Iterations", "µs per unknown", "Bytes per unknown")
    for title, arguments, sizes in (("Beam", BEAM, ("32x8x8", "64x16x16")), ("Stokes, 2D", STOKES, ("128", "512")),
                                    ("Stokes, 3D", STOKES_3D, ("16", "32"))):
        for r in in_turn([ours(*arguments, "--n", n, "--tol", "1e-8") for n in sizes], min(REPEATS, 3)):
            yield row(title, r["unknowns"], r["iterations"], 1e6 * total(r) / r["unknowns"], round(r["bytes"] / r["unknowns"]))
