# Column 1 is n, column 2 the solver and column 9 g_eff. Each solver is one data set.
set output 'effective-rates.png'
set logscale x 2
set logscale y
set key top left
set xlabel 'n'
set ylabel 'operations per unknown to halve the error'
plot for [k = 0:5] 'effective-rates.dat' index k using 1:9 \
    title word('Jacobi Gauss-Seidel SOR CG GMRES(30) multigrid', k + 1)
