"""An installed pdesolve runs with its source tree gone: from a clone, a tarball and a package."""
import os
import shutil
import subprocess
import unittest
from pathlib import Path

from harness import ROOT, Case

INSTALLED = ["bin/pdesolve", "share/man/man1/pdesolve.1", "share/man/man5/pdesolve.5",
             "share/pdesolve/problems/vortex.pde", "share/bash-completion/completions/pdesolve"]


def shell(script):
    """Runs with none of the settings of the make that started the tests."""
    return subprocess.run(["sh", "-ec", script], check=True, stdout=subprocess.PIPE, text=True,
                          env={"PATH": os.environ["PATH"], "ROOT": str(ROOT), "MAKEFLAGS": f"-j{os.cpu_count()}"}).stdout


class Package(Case):
    def expect_installed(self, prefix):
        shutil.rmtree("source")
        for name in INSTALLED:
            self.assertTrue(list(Path(prefix).glob(f"{name}*")), name)
        self.program = [f"{prefix}/bin/pdesolve"]
        self.near(self.json("--problem poisson2d --solver mg --cycle V")["error_l2"], 6.4432e-6, 1e-4)
        self.near(self.json("skin-effect --size 1e-4 --plot-solution wire.png")["measures"]["resistance"], 2.768108, 1e-3)
        self.near(self.json("cook --size 3")["measures"]["rise"], 23.97, 2e-3)
        self.near(self.json("convection --n 12")["measures"]["Nu"], 2.2448, 2e-3)
        self.near(self.json("nafems-t3")["measures"]["temperature"], 36.6, 1e-3)
        self.near(self.json("eig oscillator --count 2")["eigenvalues"], [1, 3], 1e-3)

    @unittest.skipUnless((ROOT / ".git").exists(), "not a clone")
    def test_from_a_clone(self):
        out = shell('git clone -q "$ROOT" source; make -C source run CFLAGS=-O0; make -C source install CFLAGS=-O0 PREFIX="$PWD/my prefix"')
        self.assertRegex(out, "status +converged")
        self.expect_installed("my prefix")

    def test_from_the_tarball_and_its_debian_package(self):
        shell('''tarball=$(make -s -C "$ROOT" dist | cut -d " " -f 2)
                 mkdir source; tar -C source --strip-components=1 -xf "$ROOT/$tarball"; rm "$ROOT/$tarball"
                 make -C source deb install CFLAGS=-O0 DESTDIR="$PWD/staged" PREFIX=/opt
                 cp -R staged removed; make -C source uninstall DESTDIR="$PWD/removed" PREFIX=/opt
                 mv source/*.deb p.deb; dpkg-deb -x p.deb unpacked''')
        self.assertEqual(shell("find removed -type f"), "")
        depends, recommends = (shell(f"dpkg-deb -f p.deb {field}") for field in ("Depends", "Recommends"))
        for package in ["libc6", "libgomp1"]:
            self.assertIn(package, depends)
        for package in ["liblapacke", "libcholmod", "libumfpack", "libfftw3-double", "zlib1g", "gnuplot", "gmsh"]:
            self.assertIn(package, recommends)
        self.assertNotIn("mpi", depends + shell("ldd unpacked/usr/bin/pdesolve"))
        self.expect_installed("staged/opt")
        os.mkdir("source")
        self.expect_installed("unpacked/usr")
