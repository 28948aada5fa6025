"""Runs programs in turn, and takes medians of what they report."""

import json
import os
import statistics
import subprocess
import sys
import time
from typing import Any

Result = dict[str, Any]

PROGRAM = os.environ.get("PDESOLVE", "./pdesolve")
REPEATS = int(os.environ.get("REPEATS", "5"))
MPI = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
       "OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo"}
# pdesolve asks for huge pages by itself. This gives them to the peers as well.
HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
TOUCH_PAGES = """
import mmap
block = mmap.mmap(-1, 2 << 30, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
block.madvise(mmap.MADV_HUGEPAGE)
block[::1 << 21] = bytes(1 << 10)
"""


def warm_memory() -> None:
    """A virtual machine hands idle pages back to its host, and getting them again can take longer than a solve.

    So some are touched and freed before each run, by another process, whose peak memory counts for nobody.
    """
    subprocess.run([sys.executable, "-c", TOUCH_PAGES], check=True)


def run(command: list[str], threads: int = 2, warms: bool = True) -> Result:
    """The JSON that a command prints, if any, with its wall time and its peak memory."""
    if warms:
        warm_memory()
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True,
                          env={**os.environ, **MPI, **HUGE_PAGES, "OMP_NUM_THREADS": str(threads)}) as process:
        text = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if not text:
        raise SystemExit(f"no result from {command}")
    result: Result = json.loads(text) if text.startswith("{") else {}
    if "solve_seconds" in result:
        result["seconds"] = result.get("setup_seconds", 0) + result["solve_seconds"]
    return {**result, "wall": time.perf_counter() - start, "bytes": 1024 * usage.ru_maxrss}


def batch_seconds(command: list[str], copies: int) -> float:
    """The wall time of several copies that run at once, on two cores."""
    cores = sorted(os.sched_getaffinity(0))[:2]
    start = time.perf_counter()
    running = [subprocess.Popen(["taskset", "-c", ",".join(map(str, cores)), *command], stdout=subprocess.DEVNULL)
               for _ in range(copies)]
    if any([process.wait() for process in running]):
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start


def attempt(arguments: list[str]) -> Result:
    """One run on one thread, with its exit status. An error stands among the warnings."""
    rows = [] if "--accuracy" in arguments else ["--quiet"]
    done = subprocess.run([PROGRAM, *arguments, *rows, "--format", "json", "--threads", "1"], capture_output=True, text=True)
    if not 0 <= done.returncode <= 3:
        raise SystemExit(f"{arguments}: {done.stderr}")
    return {"warnings": [done.stderr], **json.loads(done.stdout or "{}"), "exit": done.returncode}


def medians(results: list[Result]) -> Result:
    return {key: statistics.median(r[key] for r in results) if isinstance(value, (int, float)) else value
            for key, value in results[0].items()}


def in_turn(commands: list[list[str]], repeats: int = REPEATS, warms: bool = True) -> list[Result]:
    """Alternating lets a noisy machine slow all the commands alike."""
    rounds = [[run(command, warms=warms) for command in commands] for _ in range(repeats)]
    return [medians(list(results)) for results in zip(*rounds)]


def ours(*arguments: str) -> list[str]:
    return ["./pdesolve", *arguments, "--quiet", "--format", "json"]


def on_ranks(ranks: int, *command: str) -> list[str]:
    return ["mpirun", "--oversubscribe", "-n", str(ranks), *command]


def agree(what: str, a: float, b: float, tolerance: float) -> None:
    if not abs(a - b) <= tolerance * abs(b):
        raise SystemExit(f"{what}: the answers differ, {a} against {b}")


def row(*cells: object) -> str:
    return "| " + " | ".join(f"{c:.{3 if c < 999 else 4}g}" if isinstance(c, float) else str(c) for c in cells) + " |"


def header(*titles: str) -> str:
    return "\n" + row(*titles) + "\n|---|" + "---:|" * (len(titles) - 1)
