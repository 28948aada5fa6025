#!/usr/bin/python3
"""Records what a released program prints for the commands in a folder here.

usage: tests/released/record.py PROGRAM FOLDER    Run it once for each release, with that release.
"""
import json
import shlex
import subprocess
import sys
from pathlib import Path


def commands_in(folder: Path) -> list[str]:
    return [line for line in (folder / "commands.txt").read_text().splitlines() if not line.startswith("#")]


def observe(program: list[str], folder: Path, command: str) -> dict[str, object]:
    def run(form: str) -> "subprocess.CompletedProcess[str]":
        words = shlex.split(command.removeprefix("shape:"))
        return subprocess.run([*program, *words, "--format", form], cwd=folder, capture_output=True, text=True)

    table, csv, whole = run("table"), run("csv"), run("json")
    lines = table.stdout.splitlines()
    headings = [line[1:].split() for line, below in zip(lines, lines[1:]) if line[:1] == "#" and below[:1] not in "#"]
    return {"exit": [table.returncode, csv.returncode, whole.returncode], "columns": headings,
            "csv": csv.stdout.partition("\n")[0].split(","), "json": json.loads(whole.stdout or "null")}


if __name__ == "__main__":
    release = Path(sys.argv[2])
    entries = [f"{json.dumps(command)}: {json.dumps(observe([sys.argv[1]], release, command))}" for command in commands_in(release)]
    (release / "recorded.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")
