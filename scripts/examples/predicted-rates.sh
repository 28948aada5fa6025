#!/bin/sh
# Prints, for each smoother in 2D, the two-grid factor of Fourier analysis and the rate that a
# two-grid cycle has on Poisson's equation.
set -eu
list=jacobi,l1-jacobi,chebyshev,gs,sor,sgs,ssor,rbgs,four-color,xline,yline,altline,ilu
set -- --problem poisson2d --solver mg --cycle two-grid --sweeps 1 --vary "smoother=$list" --format csv
pdesolve lfa "$@" --columns smoother,smoothing_factor,two_grid_factor >predicted.csv
pdesolve study "$@" --homogeneous --initial random --iterations 40 --columns asymptotic_rate >measured.csv
paste -d , predicted.csv measured.csv | awk -F , '
    NR == 1 { printf "%-12s %10s %10s %10s\n", "smoother", "smoothing", "predicted", "measured" }
    NR > 1 { printf "%-12s %10.3f %10.3f %10.3f\n", $1, $2, $3, $4 }'
