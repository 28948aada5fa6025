set output 'upwind-central.png'
set key top left
set xlabel 'x'
set ylabel 'u' norotate
set samples 1000
plot for [scheme in 'central upwind fitted'] scheme.'.dat' title scheme, \
    1 + x + exp((x - 1)/0.01) with lines linecolor 'black' dashtype 2 title 'exact'
