#!/bin/sh
# Draws upwind-central.png: a boundary layer on a grid too coarse for it, by each scheme.
set -eu
for scheme in central upwind fitted; do
    pdesolve --problem convdiff1d --n 16 --scheme "$scheme" --output "$scheme.dat" --quiet >/dev/null
done
gnuplot "$(dirname "$0")/style.gp" "$(dirname "$0")/upwind-central.gp"
