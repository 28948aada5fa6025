"""Times each tuned constant of `auto` beside its neighbours."""

from typing import Iterator

from measure import header, in_turn, ours, row

BALL = "-div(if((x-0.45)^2+(y-0.52)^2<0.07,{},1)*grad(u))=1"

# The rule, the problem with the fixed options, the option that varies, and its values.
TRIALS: list[tuple[str, str, str, list[str]]] = [
    ("Smooth, 2D", "--equation -laplace(u)=1 --n 2048", "omega", ["1.3", "1.46", "1.6"]),
    ("Smooth, 3D", "--equation -u_xx-u_yy-u_zz=1 --n 192", "omega", ["1.3", "1.47", "1.6"]),
    ("A jump, cycles alone", f"--equation {BALL.format('1e3')} --n 1024", "omega", ["1.25", "1.42", "1.55"]),
    ("Contrast 1e3, CG", f"--equation {BALL.format('1e3')} --n 1024 --solver cg --precond mg", "omega", ["1", "1.15", "1.3"]),
    ("Contrast 1e3, CG", f"--equation {BALL.format('1e3')} --n 1024 --solver cg --precond mg --omega 1.15", "cycle", ["V", "W"]),
    ("Contrast 1e6, CG", f"--equation {BALL.format('1e6')} --n 1024 --solver cg --precond mg --omega 1.15", "cycle", ["V", "W"]),
    ("Flow", "vortex --n 512 --solver gmres --precond mg --pre 0 --post 2", "cycle", ["V", "F", "W"]),
    ("Flow", "vortex --n 512 --solver gmres --precond mg --pre 0 --cycle F", "post", ["1", "2", "3"]),
]


def table() -> Iterator[str]:
    yield header("Rule", "Option", "Value: iterations, and time over the least")
    for rule, fixed, option, values in TRIALS:
        results = in_turn([ours(*fixed.split(), f"--{option}", value) for value in values])
        least = min(result["seconds"] for result in results)
        cells = [f"{value}: {result['iterations']:.0f}, {result['seconds'] / least:.2f}" for value, result in zip(values, results)]
        yield row(rule, f"`--{option}`", "; ".join(cells))
