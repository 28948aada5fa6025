set output 'supg-gmres.png'
set logscale y
set format y '10^{%L}'
set yrange [1e-10:2]
set key bottom left
set xlabel 'iteration'
set ylabel 'relative residual'
delta(k) = word('0.298 0.498 0.698', k)
plot for [k = 1:3] 'gmres-'.delta(k).'.dat' \
        using 1:(first = $1 == 0 ? $2 : first, $2/first) linetype k title 'GMRES, delta = '.delta(k), \
    for [k = 1:3] 'bound-'.delta(k).'.dat' using 1:3 with lines linetype k dashtype 2 title 'its lower bound'
