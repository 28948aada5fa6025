#!/bin/sh
# The residuals and errors of V(2,1) cycles for n = 16 to 128, as in table 4.1 of Briggs, Henson
# and McCormick. The residual falls by the same factor on every grid.
set -eu
pdesolve study --problem poisson2d --vary n=16..128 --histories \
    --solver mg --smoother rbgs --pre 2 --post 1 --initial random --iterations 15
