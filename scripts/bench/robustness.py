"""The iterations that `auto` needs on hard problems, over a range of sizes."""

from typing import Callable, Iterator

Solve = Callable[[list[str]], dict[str, object]]

SIZES = {2: [100, 257, 1009, 2048], 3: [30, 67, 128, 256]}
BALL = "(x-0.45)^2 + (y-0.52)^2 < 0.07"
CHECKS = "sin(5*pi*x+0.1)*sin(5*pi*y+0.2) > 0"
WAVE = "cos(2*pi*x)*cos(2*pi*y)"
CUBE = ["--domain", "[0,1]x[0,1]x[0,1]"]


def equation(text: str, *more: str) -> list[str]:
    return ["--equation", text, *more]


# The name, the dimension and the arguments.
CASES: list[tuple[str, int, list[str]]] = [
    ("Poisson", 2, equation("-laplace(u) = 1")),
    ("Poisson, Neumann", 2, equation(f"-laplace(u) = {WAVE}", "--boundary", "u_n = 0")),
    ("Poisson, periodic", 2, equation(f"-laplace(u) = {WAVE}", "--boundary", "periodic")),
    ("Poisson, mixed sides", 2, equation("-laplace(u) = 1", "--left", "u_n = 0", "--top", "u_n + 5*u = 0",
                                         "--bottom", "if(x < 0.3, u, u_n) = 0")),
    ("Smooth coefficient", 2, equation("-div(exp(2*sin(2*pi*x)*cos(2*pi*y))*grad(u)) = 1")),
    ("Disc of contrast 1e6", 2, equation(f"-div(if({BALL}, 1e6, 1)*grad(u)) = 1")),
    ("Disc of contrast 1e-6", 2, equation(f"-div(if({BALL}, 1e-6, 1)*grad(u)) = 1")),
    ("Layers of contrast 1e6", 2, equation("-div(if(sin(23*y) > 0, 1e6, 1)*grad(u)) = 1")),
    ("Checkerboard of contrast 1e6", 2, equation(f"-div(if({CHECKS}, 1e6, 1)*grad(u)) = 1")),
    ("Anisotropy 1e6 along x", 2, equation("-1e6*u_xx - u_yy = 1")),
    ("Anisotropy 1e6 along y", 2, equation("-u_xx - 1e6*u_yy = 1", "--bottom", "u_n = 0")),
    ("Anisotropy that turns", 2, equation("-dx(10^(3*cos(pi*x)*cos(pi*y))*u_x) - u_yy = 1")),
    ("Mixed derivative", 2, equation("-u_xx - 1.2*u_xy - u_yy = 1")),
    ("Graded grid", 2, equation("-laplace(u) = 1", "--map-x", "s^2", "--map-y", "s^2")),
    ("Region: a disc", 2, ["--problem", "disc"]),
    ("Indefinite, k = 10", 2, equation("-laplace(u) - 100*u = 1")),
    ("Open flow, eps = 1e-4", 2, equation("-1e-4*laplace(u) + u_x = 1")),
    ("Open flow, eps = 1e-8", 2, equation("-1e-8*laplace(u) + 0.8*u_x - 0.6*u_y = 1")),
    ("Open flow round a bend, eps = 1e-8", 2, ["--problem", "smith-hutton", "--set", "eps=1e-8"]),
    ("Closed flow, eps = 1e-3", 2, ["--problem", "vortex", "--set", "eps=1e-3"]),
    ("Closed flow, eps = 1e-5", 2, ["--problem", "vortex", "--set", "eps=1e-5"]),
    ("Poisson", 3, equation("-laplace(u) = 1", *CUBE)),
    ("Poisson, Neumann", 3, equation(f"-laplace(u) = {WAVE}", "--boundary", "u_n = 0", *CUBE)),
    ("Poisson, periodic", 3, equation(f"-laplace(u) = {WAVE}", "--boundary", "periodic", *CUBE)),
    ("Smooth coefficient", 3, equation("-div(exp(2*sin(2*pi*x)*cos(2*pi*y)*z)*grad(u)) = 1")),
    ("Ball of contrast 1e6", 3, equation(f"-div(if((z-0.5)^2 + {BALL}, 1e6, 1)*grad(u)) = 1")),
    ("Anisotropy 1e6", 3, equation("-u_xx - 1e-3*u_yy - 1e3*u_zz = 1")),
    ("Open flow, eps = 1e-8", 3, equation("-1e-8*laplace(u) + 0.6*u_x - 0.6*u_y + 0.5*u_z = 1")),
    ("Closed flow, eps = 1e-5", 3, ["--problem", "vortex", "--set", "eps=1e-5", *CUBE]),
]


def cell(result: dict[str, object]) -> str:
    """The iterations; * marks a stop at the rounding level."""
    marks = {"converged": "", "roundoff": "*"}
    return f"{result['iterations']}{marks.get(str(result['status']), ' (failed)')}"


def table(solve: Solve) -> Iterator[str]:
    for dim, sizes in SIZES.items():
        yield f"\n| {dim}D problem | " + " | ".join(f"n = {n}" for n in sizes) + " |"
        yield "|---|" + "---:|" * len(sizes)
        for name, case_dim, arguments in CASES:
            if case_dim == dim:
                cells = [cell(solve([*arguments, "--n", str(n), "--max-iterations", "60"])) for n in sizes]
                yield f"| {name} | " + " | ".join(cells) + " |"
