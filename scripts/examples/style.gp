# The look that the examples share. The colours are Okabe and Ito's, for colour-blind readers.
set terminal pngcairo size 800,560 font ',12'
colours = '0072B2 D55E00 009E73 CC79A7 E69F00 56B4E9'
markers = '7 5 9 13 11 6'
do for [i = 1:6] {
    set linetype i linecolor rgb '#'.word(colours, i) linewidth 2 pointtype int(word(markers, i))
}
set grid
set key noenhanced
set style data linespoints
