"""The race on rough data and bare matrices. The fields are made from a seed."""

import tempfile
from typing import Iterator

import numpy as np
import numpy.typing
from measure import agree, header, in_turn, on_ranks, ours, row, run
from scipy.ndimage import gaussian_filter

FLOW = ["--equation", "-div(k*grad(u)) = 0", "--left", "u = 1", "--right", "u = 0", "--boundary", "u_n = 0"]
# The arguments of bench-boomeramg.
SETUPS = {"default": "-1 0 0", "HMIS, strength 0.5": "10 0.5 0", "HMIS, one aggressive level": "10 0.25 1"}


def flow_through(folder: str, name: str, permeability: "np.typing.NDArray[np.float64]", *more: str) -> list[str]:
    np.save(f"{folder}/{name}.npy", permeability)
    cells = "x".join(str(nodes - 1) for nodes in reversed(permeability.shape))
    return ["--let", f"k=@{folder}/{name}.npy", *FLOW, "--n", cells, *more]


def problems(folder: str) -> Iterator[tuple[str, list[str], bool]]:
    """The title, the arguments, and whether pdesolve too gets only the matrix."""
    normal = np.random.default_rng(1).normal
    blobs = np.where(gaussian_filter(normal(size=(1025, 1025)), 1.5) > 0, 1, 1e-6)
    yield "Blobs of contrast 1e6, 1024²", flow_through(folder, "blobs", blobs), False
    yield "Log-normal, σ = 4.6, 1024²", flow_through(folder, "white", np.exp(4.6 * normal(size=(1025, 1025)))), False
    layers = gaussian_filter(normal(size=(85, 221, 61)), (0.25, 4, 2))
    yield "Reservoir, 60 × 220 × 84", flow_through(folder, "layers", np.exp(3.5 * layers / layers.std()),
                                                   "--domain", "[0,366]x[0,670]x[0,52]"), False
    yield "Laplacian matrix, 1000²", ["--equation", "-laplace(u) = 1", "--n", "1001"], True
    yield "Laplacian matrix, 100³", ["--equation", "-u_xx - u_yy - u_zz = 1", "--n", "101"], True


def table(build: str) -> Iterator[str]:
    yield header("Problem", "Fastest peer", "Its iterations", "Peer, s", "Iterations", "pdesolve, s", "Times faster",
                 "With no `--tol`, s")
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/a.mtx", f"{folder}/b.mtx"]
        bare = ["--matrix", files[0], "--rhs", files[1]]
        for title, arguments, is_bare in problems(folder):
            run(ours(*arguments, "--export-matrix", files[0], "--export-rhs", files[1]))
            peers = [on_ranks(2, f"{build}/bench-boomeramg", *files, *setup.split()) for setup in SETUPS.values()]
            own_arguments = bare if is_bare else arguments
            own, careful, *others = in_turn([ours(*own_arguments, "--tol", "1e-8"), ours(*own_arguments), *peers], 3)
            run(ours(*bare, "--output", f"{folder}/u.npy"))
            name, best = min(zip(SETUPS, others), key=lambda pair: float(pair[1]["seconds"]))
            agree(title, best["squares"], float(np.sum(np.load(f"{folder}/u.npy") ** 2)), 1e-3)
            yield row(title, name, best["iterations"], best["seconds"], own["iterations"], own["seconds"],
                      best["seconds"] / own["seconds"], careful["seconds"])


def scaling() -> Iterator[str]:
    yield header("CG with algebraic multigrid", "Unknowns", "Iterations", "ns per unknown", "Bytes per unknown")
    for title, equation, sizes in [("Five points", "-laplace(u) = 1", [1001, 3163]),
                                   ("Seven points", "-u_xx - u_yy - u_zz = 1", [101, 216])]:
        method = ["--equation", equation, "--solver", "cg", "--precond", "amg"]
        for r in in_turn([ours(*method, "--n", str(n)) for n in sizes], 3):
            yield row(title, r["unknowns"], r["iterations"], round(1e9 * r["seconds"] / r["unknowns"]), round(r["bytes"] / r["unknowns"]))
