#!/usr/bin/python3
"""Prints the tables of performance.md, robustness.md, accuracy.md, refinement.md, cluster.md and tuning.md in docs/.

usage: scripts/bench/run.py BUILD [SECTION...]    from the top of the tree; see `make bench`
"""

import statistics
import sys
import tempfile
from typing import Callable, Iterator

sys.dont_write_bytecode = True
import digits as many_digits
import estimates
import features
import meshes
import ranks
import robustness
import rough
import tuning
from measure import REPEATS, agree, batch_seconds, header, in_turn, medians, on_ranks, ours, row, run

BUILD = sys.argv[1]
POISSON = {2: "-laplace(u) = 1", 3: "-u_xx - u_yy - u_zz = 1"}
SMOOTH = "-div(exp(2*sin(2*pi*x)*cos(2*pi*y))*grad(u)) = 1"
JUMP = "-div(if(abs(x - 0.5) < 0.2 && abs(y - 0.5) < 0.2, 1000, 1)*grad(u)) = 1"
CUBE = "[0,1]x[0,1]x[0,1]"
BLOB = ("-div((5.5 + 4.5*tanh(10*(sqrt((x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2) - 0.25)))*grad(u))"
        " = sin(2*pi*x)*sin(2*pi*y)*sin(2*pi*z)")
ONE_PASS = ["--solver", "mg", "--cycle", "FMG", "--iterations", "1"]
HEADLINE = ["--problem", "poisson2d", "--solver", "mg", "--cycle", "V"]

# The title, the peer's name for the problem, n, our arguments, and the peer's two best set-ups.
RACES: list[tuple[str, str, int, list[str], list[str]]] = [
    ("Poisson, 2D", "poisson", 4096, ["--equation", POISSON[2]], ["none constant 3 1 1 1", "none constant 3 1 2 1"]),
    ("Poisson, 3D", "poisson3d", 256, ["--equation", POISSON[3]], ["none constant 2 1 2 1", "none constant 3 1 2 1"]),
    ("Poisson, prime size", "poisson", 2003, ["--equation", POISSON[2]], ["cg constant 2 1 1 1", "cg pfmg 1 1 1 1"]),
    ("Smooth coefficient", "smooth", 2048, ["--equation", SMOOTH], ["none pfmg 3 1 1 1", "none pfmg 3 1 2 1"]),
    ("Jump of 1000", "jump", 2048, ["--problem", "jump"], ["cg pfmg 1 0 1 1", "cg pfmg 1 0 2 2"]),
    ("Smooth coefficient, 3D", "smooth3d", 150, ["--equation", SMOOTH, "--domain", CUBE], ["none pfmg 1 0 1 1", "cg pfmg 1 1 1 1"]),
    ("Jump of 1000, 3D", "jump3d", 150, ["--equation", JUMP, "--domain", CUBE], ["cg pfmg 1 0 1 1", "cg pfmg 1 1 1 1"]),
    ("Anisotropy of 1000", "anisotropic", 2048, ["--equation", "-0.001*u_xx - u_yy = 1"],
     ["cg constant 2 1 1 1", "none constant 2 1 2 1"]),
    ("Wind, eps = 1e-4", "wind", 1024,
     ["--equation", "-1e-4*laplace(u) + 0.8*u_x + 0.6*u_y = 1", "--scheme", "upwind"],
     ["gmres pfmg 1 0 2 2", "gmres amg 3 0 1 1"]),
    ("Vortex, eps = 1e-4", "vortex", 1024, ["--problem", "vortex"], ["gmres amg 6 0 1 1", "gmres amg -1 0 1 1"]),
]


def kernels_of(dim: int, n: int) -> list[str]:
    return [f"{BUILD}/bench-kernels", str(dim), str(n), "5"]


def peer_name(setup: str) -> str:
    krylov, multigrid, relax, coarse, pre, post = setup.split()
    cycle = "BoomerAMG" if multigrid == "amg" else "{}PFMG({},{}), {}".format(
        "constant " if multigrid == "constant" else "Galerkin " * (coarse == "0"), pre, post, "Jacobi" if relax == "1" else "red-black")
    return cycle if krylov == "none" else f"{krylov.upper()} with {cycle}"


def hypre() -> Iterator[str]:
    yield header("Problem", "n", "Fastest peer", "Peer, s", "pdesolve, s", "Times faster", "Triads",
                 "Million unknowns/s", "Assembly, s")
    for title, name, n, arguments, setups in RACES:
        peers = [on_ranks(2, f"{BUILD}/bench-hypre", name, str(n), *setup.split()) for setup in setups]
        own, *others = in_turn([ours(*arguments, "--n", str(n)), *peers])
        for other in others:
            agree(title, own["u_mean"], other["u_mean"], 1e-7)
        seconds, setup = min((other["seconds"], setup) for other, setup in zip(others, setups))
        triad = run(kernels_of(len(own["n"]), n))["triad"]
        yield row(title, n, peer_name(setup), seconds, own["seconds"], seconds / own["seconds"],
                  own["seconds"] / triad, own["unknowns"] / own["seconds"] / 1e6, own["assembly_seconds"])


def fft() -> Iterator[str]:
    peer, own = in_turn([[f"{BUILD}/bench-fft", "4096", "5"], kernels_of(2, 4096)])
    error = run(ours("poisson2d", "--n", "4096", *ONE_PASS))["error_l2"]
    yield header("Solver", "Seconds", "Triads", "Error over that of the discretization")
    yield row("FFTW", peer["seconds"], peer["seconds"] / own["triad"], 1)
    yield row("One FMG pass", own["FMG pass"], own["FMG pass"] / own["triad"], error / peer["error_l2"])


def process() -> Iterator[str]:
    yield header("Measure", "Result")
    blob, cube, one_pass, kernel = in_turn([ours("--equation", BLOB, "--n", "256", *ONE_PASS), ours("poisson3d", "--n", "256"),
                                            ours("poisson3d", "--n", "256", *ONE_PASS), kernels_of(3, 256)])
    yield row("A typed 3D coefficient: set-up and one FMG pass", f"{blob['seconds'] / kernel['triad']:.0f} triads")
    yield row("The same: the whole process", f"{blob['wall'] / kernel['triad']:.0f} triads, {blob['wall']:.2f} s")
    yield row("`poisson3d --n 256`: the whole process over set-up and solve", cube["wall"] / cube["seconds"])
    yield row("The same: the error of one FMG pass over that of the discretization", one_pass["error_l2"] / cube["error_l2"])
    headline, version = in_turn([["./pdesolve", *HEADLINE], ["./pdesolve", "--version"]], 101, warms=False)
    yield row("The headline command, whole process", f"{1e3 * headline['wall']:.1f} ms")
    yield row("`pdesolve --version`, which only starts", f"{1e3 * version['wall']:.1f} ms")


def kernels() -> Iterator[str]:
    rounds = [[run(kernels_of(2, 4096)), run(kernels_of(2, 4096), threads=1), run(kernels_of(3, 256))]
              for _ in range(REPEATS)]
    square, alone, cube = (medians(list(results)) for results in zip(*rounds))
    yield header("Kernel", "2D: triads", "Million unknowns/s", "Two threads over one", "3D: triads", "Million unknowns/s")
    for name in list(square)[:-2]:
        yield row(name, square[name] / square["triad"], round(4095**2 / square[name] / 1e6), alone[name] / square[name],
                  cube[name] / cube["triad"], round(255**3 / cube[name] / 1e6))


def scaling() -> Iterator[str]:
    yield header("Problem", "n", "Iterations", "ns per unknown", "Bytes per unknown")
    for title, arguments, sizes in [
            ("Poisson, 2D", ["--equation", POISSON[2], "--iterations", "2"], [2048, 4096, 8192, 16384]),
            ("Poisson, 3D", ["--equation", POISSON[3], "--iterations", "3"], [128, 256, 512]),
            ("Smooth coefficient, CG", ["--equation", SMOOTH, "--solver", "cg", "--precond", "mg", "--tol", "1e-7"],
             [1001, 3167])]:
        for n, r in zip(sizes, in_turn([ours(*arguments, "--n", str(n)) for n in sizes], 3)):
            yield row(title, n, round(r["iterations"]), 1e9 * r["seconds"] / r["unknowns"], r["bytes"] / r["unknowns"])


def others() -> Iterator[str]:
    yield header("Measure", "Result")
    large, = in_turn([ours(*HEADLINE, "--n", "4096")])
    yield row("The peak memory of the headline command at n = 4096", f"{large['bytes'] / large['unknowns']:.1f} bytes per unknown")
    yield row("Its assembly at n = 4096", f"{large['assembly_seconds'] * large['iterations'] / large['solve_seconds']:.2f} V-cycles")
    bratu, linear = in_turn([ours("bratu2d", "--n", "1024"), ours("--equation", SMOOTH, "--n", "1024")])
    yield row("`bratu2d` at n = 1024, with assembly",
              f"{(bratu['seconds'] + bratu['assembly_seconds']) / (linear['seconds'] + linear['assembly_seconds']):.1f} solves "
              "with the smooth coefficient")
    with tempfile.NamedTemporaryFile(suffix=".mtx") as file:
        run(ours("--equation", SMOOTH, "--n", "700", "--export-matrix", file.name))
        reading, = in_turn([ours("--matrix", file.name, "--solver", "cg", "--iterations", "0")])
        with open(file.name, "rb") as written:
            yield row("Reading a Matrix Market file", f"{written.seek(0, 2) / reading['assembly_seconds'] / 1e6:.0f} MB/s")
    commands = ["lfa poisson2d --omega auto", "analyze poisson2d --n 256", "analyze poisson2d --n 256 --solver sor",
                "analyze convdiff2d --n 256 --solver gs"]
    for command, result in zip(commands, in_turn([ours(*command.split()) for command in commands])):
        yield row(f"`{command}`", f"{result['wall']:.2f} s")


def methods() -> Iterator[str]:
    """Each classic method beside the tuned one that is nearest to it, by the time of a work unit."""
    grid = "--equation -laplace(u)=1 --n 1024"
    system = "--unknowns a,b --equation -laplace(a)+b=1;-laplace(b)-a=0 --n 256 --solver mg"
    cycle = f"{grid} --solver mg --smoother"
    groups = [(cycle, "gs", ["sgs"]), (cycle, "jacobi", ["l1-jacobi", "chebyshev"]),
              (cycle, "xline", ["xline --ordering lex"]), (cycle, "altline", ["altline --ordering symmetric"]),
              (cycle, "rbgs", ["rbgs --cycle K", "rbgs --interpolation cubic"]),
              (f"{grid} --solver", "cg --precond jacobi", ["chebyshev --interval 1e-5,2"]),
              (f"{grid} --solver", "altline", ["adi"]),
              (f"{grid} --solver cg --precond", "ic", ["mic", "schwarz --blocks 64x64 --levels 2"]),
              (f"{grid} --solver cg --precond amg --amg", "classical", ["pairwise --cycle K"]),
              (system, "--cycle V", ["--smoother rbgs", "--smoother xline"]),
              ("bratu2d --n 1024 --solver", "mg", ["fas"])]
    yield header("Method", "Beside", "Time of a work unit, over that")
    for common, tuned, classic in groups:
        counted = [] if tuned == "mg" else ["--iterations", "8"]
        first, *rest = in_turn([ours(*f"{common} {own}".split(), *counted) for own in [tuned, *classic]], warms=False)
        for name, result in zip(classic, rest):
            yield row(f"`{name}`", f"`{tuned}`",
                      result["solve_seconds"] / result["work_units"] / (first["solve_seconds"] / first["work_units"]))


def pictures() -> Iterator[str]:
    """What a picture adds to the whole process, on a million cells."""
    yield header("Problem", "Seconds for `--plot-solution u.png`")
    problem = "--equation -laplace(u)=1 --estimate off"
    with tempfile.TemporaryDirectory() as folder:
        for cells in ["--n 1000x1000", "--n 100x100x100", "--n 708x708 --on x<0.5:u=0", "--n 56x56x56 --discretization p1 --left u=1"]:
            plain = ours(*f"{problem} {cells}".split())
            pairs = [[batch_seconds(each, 1) for each in (plain, [*plain, "--plot-solution", f"{folder}/u.png"])] for _ in range(REPEATS)]
            yield row(f"`{cells}`", statistics.median(drawn - bare for bare, drawn in pairs))


def parts() -> Iterator[str]:
    """Assembly with a conductivity for each of 100 parts, over that with one conductivity on the same cells."""
    squares = [f"p{k}=rectangle({k % 10},{k // 10},{k % 10 + 1},{k // 10 + 1})" for k in range(100)]
    shape = [*(word for square in squares for word in ("--part", square)), "--size", "0.25", "--refine", "3", "--iterations", "0"]
    each = "+".join(f"{k + 1}*in(p{k})" for k in range(100))
    one, hundred = in_turn([ours(*shape, "--equation", f"-div(({k})*grad(u))=1") for k in ("2", each)])
    yield header("Unknowns", "Assembly with one material, s", "With 100, over that")
    yield row(one["unknowns"], one["assembly_seconds"], hundred["assembly_seconds"] / one["assembly_seconds"])


def sharing() -> Iterator[str]:
    yield header("Four copies at once", "With `--threads 1`, s", "With the default, over that")
    for command in ["poisson2d --n 512 --solver mg", "poisson2d --n 2048", "poisson2d --n 256 --solver cg", "bratu2d --n 256"]:
        pair = [ours(*command.split(), "--threads", "1"), ours(*command.split())]
        rounds = [[batch_seconds(each, 4) for each in pair] for _ in range(2 * REPEATS + 1)]
        single, default = (statistics.median(times) for times in zip(*rounds))
        yield row(f"`{command}`", single, default / single)


def eig() -> Iterator[str]:
    own, peer = in_turn([ours("eig", "poisson2d", "--n", "1024"), [sys.executable, "scripts/bench/eigsh.py", "1024", "6"]], 3)
    for a, b in zip(own["eigenvalues"], peer["eigenvalues"]):
        agree("eig", a, b, 1e-8)
    counts = [run(ours("eig", "poisson2d", "--n", str(n)))["iterations"] for n in (64, 256)]
    yield header("Solver", "Seconds", "Peak memory, MB", "Iterations at n = 64, 256, 1024")
    yield row("SciPy", peer["seconds"], round(peer["bytes"] / 1e6), "")
    yield row("pdesolve", own["seconds"], round(own["bytes"] / 1e6), f"{counts[0]}, {counts[1]}, {own['iterations']:.0f}")


def slepc() -> Iterator[str]:
    yield header("The lowest ten of", "Unknowns", "Fastest set-up of SLEPc", "SLEPc, s", "pdesolve, s", "Times faster")
    stress = ["--unknowns", "u,v,w", "--let", "d = [u,v,w]", "--let", "S = sym(grad(d))/1.3 + 0.3/0.52*div(d)*identity"]
    problems = {"A square": (["--n", "1001"], "-laplace(u) + mark*u = 0"),
                "A clamped block": ([*stress, "--domain", "[0,2]x[0,1]x[0,0.8]", "--n", "32x16x15", "--boundary", "free",
                                     "--left", "d = 0"], "-div(S) + mark*d = 0")}
    for title, (shape, equation) in problems.items():
        command = ours("eig", *shape, "--equation", equation, "--count", "10", "--estimate", "off")
        with tempfile.TemporaryDirectory() as folder:
            files = [f"{folder}/{mark}.mtx" for mark in (0, 1)]
            for mark, file in enumerate(files):
                run([*command, "--let", f"mark={mark}", "--max-iterations", "0", "--export-matrix", file], warms=False)
            # On the solid, LOBPCG with GAMG and the rigid motions takes several times as long as the factors.
            ways = ("cholmod", "lobpcg") if len(shape) == 2 else ("cholmod",)
            own, *peers = in_turn([[*command, "--let", "mark=0"],
                                   *([sys.executable, "scripts/bench/peer_slepc.py", *files, way] for way in ways)], min(REPEATS, 3))
        way, peer = min(zip(ways, peers), key=lambda pair: float(pair[1]["seconds"]))
        for a, b in zip(own["eigenvalues"], peer["eigenvalues"]):
            agree(title, a, b, 1e-6)
        yield row(title, own["unknowns"], way, peer["seconds"], own["seconds"], peer["seconds"] / own["seconds"])


def resonator() -> Iterator[str]:
    yield header("n", "Complex unknowns", "SciPy, s", "Its memory, MB", "pdesolve, s", "Its memory, MB", "Times faster")
    for n in ("32x32x16", "64x64x32"):
        command = ours("eig", "scripts/bench/resonator.pde", "--n", n)
        with tempfile.TemporaryDirectory() as folder:
            files = [f"{folder}/{mark}.mtx" for mark in (0, 1)]
            for mark, file in enumerate(files):
                run([*command, "--set", f"mark={mark}", "--max-iterations", "0", "--export-matrix", file])
            own, peer = in_turn([command, [sys.executable, "scripts/bench/eigs.py", *files, "140-50j"]], 1)
        for a, b in zip(sorted(own["eigenvalues"]), peer["eigenvalues"]):
            agree("resonator", a, b, 1e-6)
        yield row(n, own["unknowns"], peer["seconds"], round(peer["bytes"] / 1e6), own["seconds"], round(own["bytes"] / 1e6),
                  peer["seconds"] / own["seconds"])


def cluster() -> Iterator[str]:
    yield from ranks.scaling()
    yield from ranks.messages()


def algebraic() -> Iterator[str]:
    yield from rough.table(BUILD)
    yield from rough.scaling()


def elements() -> Iterator[str]:
    yield from meshes.races()
    yield from meshes.scaling()


def stepping() -> Iterator[str]:
    yield header("Heat equation, n = 2048", "Iterations a step", "A step, s", "A steady solve, s", "Ratio")
    heat = ours("--equation", "u_t = laplace(u) + 1", "--n", "2048", "--time", "0.1", "--steps", "100", "--stepper", "bdf2")
    moving, steady = in_turn([heat, ours("--equation", "-laplace(u) = 1", "--n", "2048")], 3)
    step, solve = meshes.total(moving) / 100, meshes.total(steady)
    yield row("100 steps of bdf2", moving["iterations"] / 100, step, solve, step / solve)


def accuracy() -> Iterator[str]:
    return estimates.table()


def refinement() -> Iterator[str]:
    return estimates.refinement()


def digits() -> Iterator[str]:
    return many_digits.table()


def mixtures() -> Iterator[str]:
    return features.table()


def estimating() -> Iterator[str]:
    return estimates.cost()


def iterations() -> Iterator[str]:
    return robustness.table(lambda arguments: run(ours(*arguments), warms=False))


def constants() -> Iterator[str]:
    return tuning.table()


SECTIONS: list[Callable[[], Iterator[str]]] = [hypre, algebraic, fft, process, kernels, scaling, others, methods, pictures, parts, sharing, eig, slepc, resonator,
                                               cluster, elements, stepping, accuracy, refinement, digits, mixtures, estimating, iterations, constants]
BY_NAME = {section.__name__: section for section in SECTIONS}

for wanted in sys.argv[2:] or BY_NAME:
    if wanted not in BY_NAME:
        raise SystemExit(f"no section {wanted}; there are {', '.join(BY_NAME)}")
    print(f"\n## {wanted}")
    for line in BY_NAME[wanted]():
        print(line, flush=True)
