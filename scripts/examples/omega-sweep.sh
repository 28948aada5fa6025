#!/bin/sh
# Draws omega-sweep.png: the iterations of SOR against omega. Then prints the omega of theory.
set -eu
pdesolve study --problem poisson2d --n 32 --solver sor --vary omega=1:0.02:1.96 \
    --plot omega-sweep.png >omega-sweep.dat
pdesolve analyze --problem poisson2d --n 32 --solver sor | grep omega_opt
