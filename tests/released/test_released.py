"""Scripts and files of each release still work. Output may gain keys and columns, but loses none."""
import json
import re
from pathlib import Path

import numpy as np
from record import commands_in, observe

from harness import FEATURES, PROGRAM, Case

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/recorded.json"))
# Wall times, prose, and numbers at the rounding level.
UNPINNED = re.compile("seconds|method|reason|guarantee|residuals")
NEEDS_LAPACK = re.compile("analyze|lfa|eig|--count")


class Released(Case):
    def compare(self, got, want, place, with_numbers):
        if isinstance(want, dict):
            self.assertLessEqual(want.keys(), got.keys(), place)
            for key in want:
                self.compare(got[key], want[key], f"{place}.{key}", with_numbers and not UNPINNED.search(key))
        elif isinstance(want, list):
            if with_numbers:
                self.assertEqual(len(got), len(want), place)
            for index, (item, wanted) in enumerate(zip(got, want)):
                self.compare(item, wanted, f"{place}[{index}]", with_numbers)
        elif with_numbers and isinstance(want, float):
            np.testing.assert_allclose(got, want, rtol=2e-5, atol=1e-11, err_msg=place)
        elif with_numbers:
            self.assertEqual(got, want, place)

    def test_commands(self):
        for release in RELEASES:
            recorded = json.loads((release / "recorded.json").read_text())
            for command in commands_in(release):
                if "LAPACKE" not in FEATURES and NEEDS_LAPACK.search(command):
                    continue
                with self.subTest(command):
                    got, want = observe(PROGRAM, release, command), recorded[command]
                    self.assertEqual(got["exit"], want["exit"])
                    self.assertEqual(got["csv"][:len(want["csv"])], want["csv"])
                    if not command.startswith("shape:"):
                        self.assertEqual(len(got["columns"]), len(want["columns"]))
                    for columns, wanted in zip(got["columns"][:1], want["columns"]):
                        self.assertEqual(columns[:len(wanted)], wanted)
                    self.compare(got["json"], want["json"], "json", not command.startswith("shape:"))

    def test_a_problem_file_and_its_saved_solutions(self):
        for release in RELEASES:
            saved = np.load(release / "fin.npy")
            self.call([str(release / "fin.pde"), "--output", "now.npy"])
            self.near(np.load("now.npy"), saved, 1e-12)
            for extension in ["dat", "csv", "npy", "vtk", "mtx"]:
                self.call([str(release / "fin.pde"), "--initial", f"@{release}/fin.{extension}", "--iterations", "0", "--output", "read.npy"])
                self.near(np.load("read.npy"), saved, 1e-15)
