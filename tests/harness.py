"""Runs pdesolve as a user would, in an empty folder."""
import json
import os
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ["PDESOLVE_BUILD"])
PROGRAM = [*shlex.split(os.environ.get("RUNNER", "")), str(BUILD / "pdesolve")]
FEATURES = subprocess.run([*PROGRAM, "--version"], capture_output=True, text=True, check=True).stdout
INSTRUMENTED = len(PROGRAM) > 1 or "sanitize" in (BUILD / "config.mk").read_text()
os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                  OMPI_MCA_btl="self,vader", OMPI_MCA_oob_tcp_if_include="lo",
                  ASAN_OPTIONS="exitcode=99:allocator_may_return_null=1", UBSAN_OPTIONS="exitcode=99")


def needs(library):
    return unittest.skipUnless(library in FEATURES, f"built without {library}")


def thinned(cases):
    """All of them, or every third under a sanitizer or an emulator.

    There a run takes about five times as long, and all of them would take CI past its half hour. The seeds and pairs
    vary the numbers, which the plain build checks in full; a third of them walks through the same code.
    """
    return list(cases)[::3 if INSTRUMENTED else 1]


def no_constant(word):
    raise ValueError(f"{word} is not JSON")


class Case(unittest.TestCase):
    program = PROGRAM

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)

    def call(self, arguments, exit=0, **options):
        """`exit` is the status to expect, or None for any that is no crash."""
        words = shlex.split(arguments) if isinstance(arguments, str) else arguments
        done = subprocess.run([*self.program, *words], capture_output=True, text=True,
                              errors="replace", timeout=300, **options)
        self.assertIn(done.returncode, range(4) if exit is None else [exit], f"{arguments}\n{done.stderr}")
        return done

    def json(self, arguments, exit=0, **options):
        return json.loads(self.call(f"{arguments} --format json", exit, **options).stdout, parse_constant=no_constant)

    def refused(self, arguments, *words, exit=2):
        done = self.call(arguments, exit)
        self.assertEqual(done.stdout, "")
        for word in words:
            self.assertIn(word, done.stderr)

    def near(self, got, want, relative, absolute=0.0):
        np.testing.assert_allclose(got, want, rtol=relative, atol=absolute)

    def order(self, arguments, n, key="error_max"):
        errors = [self.json(f"{arguments} --n {m} --tol 1e-12 --quiet")[key] for m in (n, 2 * n)]
        return np.log2(errors[0] / errors[1])


class RankCase(Case):
    def on(self, ranks):
        """Later calls run on so many ranks, or for 0 by the plain binary."""
        self.program = ["mpirun", "--oversubscribe", "-n", str(ranks), str(BUILD / "pdesolve-mpi")] if ranks else PROGRAM
        return self


def column(rows, key):
    return [row[key] for row in rows]
