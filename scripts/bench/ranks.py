"""pdesolve-mpi: time, memory and messages on 1, 2 and 4 ranks of this machine."""

import re
import tempfile
from pathlib import Path
from typing import Iterator

from measure import agree, header, in_turn, on_ranks, ours, row, run

RANKS = (1, 2, 4)
PROBLEMS = {
    "A disc, `p2`": ["--equation", "-laplace(u) = 1", "--geometry", "disc(0,0,1)", "--refine", "4", "--probe", "0,0"],
    "A cube, `fd`": ["--equation", "-u_xx - u_yy - u_zz = 1", "--n", "160", "--probe", "0.5,0.5,0.5"],
}


def command(arguments: list[str]) -> list[str]:
    return ["./pdesolve-mpi", *ours(*arguments)[1:]]


def scaling() -> Iterator[str]:
    yield header("Problem", "Unknowns", "Ranks", "Iterations", "Whole run, s", "Times faster", "Peak memory of a rank, MB", "Share")
    for title, arguments in PROBLEMS.items():
        results = in_turn([on_ranks(ranks, *command(arguments)) for ranks in RANKS], 3)
        one = results[0]
        for ranks, r in zip(RANKS, results):
            agree(title, r["probes"][0], one["probes"][0], 1e-6)
            yield row(title, r["unknowns"], ranks, r["iterations"], r["wall"], one["wall"] / r["wall"],
                      round(r["bytes"] / 1e6), f"{r['bytes'] / one['bytes']:.0%}")


def traffic(ranks: int, arguments: list[str]) -> list[float]:
    """What Open MPI counts for the mean rank: messages to neighbours, their bytes, and collective calls."""
    with tempfile.TemporaryDirectory() as folder:
        counting = ["--mca", "pml_monitoring_enable", "2", "--mca", "pml_monitoring_enable_output", "3",
                    "--mca", "pml_monitoring_filename", f"{folder}/rank"]
        run(on_ranks(ranks, *counting, *command(arguments)), warms=False)
        text = "".join(path.read_text() for path in Path(folder).iterdir())
    sent = re.findall(r"(?m)^E\t\d+\t\d+\t(\d+) bytes\t(\d+) msgs", text)
    collective = re.findall(r"(?m)^A2A\t\d+\t\d+ bytes\t(\d+) msgs", text)
    return [sum(int(count) for _, count in sent) / ranks, sum(int(size) for size, _ in sent) / ranks, sum(map(int, collective)) / ranks]


def messages() -> Iterator[str]:
    """Those of one iteration are the difference between two runs."""
    yield header("Unknowns of a rank", "Set-up: messages", "kB", "Reductions", "An iteration: messages", "kB", "Reductions")
    for refine in ("2", "3", "4"):
        arguments = [*PROBLEMS["A disc, `p2`"], "--refine", refine, "--solver", "cg", "--precond", "amg"]
        few, more = (traffic(4, [*arguments, "--iterations", count]) for count in ("2", "6"))
        each = [(b - a) / 4 for a, b in zip(few, more)]
        setup = [a - 2 * b for a, b in zip(few, each)]
        unknowns = run(on_ranks(4, *command([*arguments, "--iterations", "1"])), warms=False)["unknowns"]
        yield row(unknowns // 4, *(round(value / unit) for value, unit in zip(setup + each, [1, 1e3, 1] * 2)))
