eval picture('mismatch.png', 720, 420)
array methods[2] = ['euler', 'rk4']
array colours[2] = [orange, blue]
of_method(m, name) = is('method', methods[m]) ? column(name) : NaN

set logscale xy
set format xy '10^{%T}'
set xrange [5e-6:1.5e-3]
set ytics 1e-15, 1e3
set xlabel 'fine step h'
set ylabel 'sup |DF - DG|'
set key bottom right Left reverse
plot for [m = 1:2] 'mismatch.csv' using 'h':(of_method(m, 'theorem')) with lines dashtype 2 \
         linewidth 1.5 linecolor rgb colours[m] title methods[m].', Theorem 4.2', \
     for [m = 1:2] 'mismatch.csv' using 'h':(of_method(m, 'mismatch')) with linespoints pointtype 7 \
         linewidth 1.5 linecolor rgb colours[m] title methods[m].', measured'
