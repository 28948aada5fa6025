#!/bin/sh
# Draws jacobi-smoothing.png: damped Jacobi removes the rough part of an error, and no more.
set -eu
for sweeps in 0 3 30; do
    pdesolve --problem poisson1d --n 64 --homogeneous --initial random --solver jacobi \
        --omega 2/3 --iterations "$sweeps" --output "error-$sweeps.dat" --quiet >/dev/null
done
gnuplot "$(dirname "$0")/style.gp" "$(dirname "$0")/jacobi-smoothing.gp"
