#!/bin/sh
# Draws effective-rates.png: the operations per unknown that halve the error, against n.
set -eu
pdesolve study --problem poisson2d --vary n=8..128 --vary solver=jacobi,gs,sor,cg,gmres,mg \
    >effective-rates.dat
gnuplot "$(dirname "$0")/style.gp" "$(dirname "$0")/effective-rates.gp"
