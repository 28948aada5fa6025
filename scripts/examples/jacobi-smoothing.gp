set output 'jacobi-smoothing.png'
set key below height 1
set xlabel 'x'
set ylabel 'error'
plot for [sweeps in '0 3 30'] 'error-'.sweeps.'.dat' title 'after '.sweeps.' sweeps'
