#!/bin/sh
# Draws supg-gmres.png: full GMRES on Raithby's problem for several weights of SUPG, each beside
# the lower bound that analyze gives for it.
set -eu
for delta in 0.298 0.498 0.698; do
    set -- --problem raithby --delta "$delta" --solver gmres --restart 0
    pdesolve "$@" >"gmres-$delta.dat"
    pdesolve analyze "$@" --iterations 35 >"bound-$delta.dat"
done
gnuplot "$(dirname "$0")/style.gp" "$(dirname "$0")/supg-gmres.gp"
