tolerance = 1e-9
zero = 1e-16 # where a jump of exactly 0 is drawn
of_run(window, criterion, value) = is('window', window) && is('criterion', criterion) ? value : NaN
jump(window, criterion) = of_run(window, criterion, column('jump') > 0 ? column('jump') : zero)

# eval look_up(WINDOW, CRITERION) sets solves_max to that run's fine solves per chunk.
look_up(window, criterion) = sprintf("set yrange [*:*]; set xrange [*:*]; unset logscale; \
    stats 'criteria.csv' using (of_run('%s', '%s', column('solves_per_chunk'))) \
        name 'solves' nooutput; \
    set logscale y; set yrange [zero / 3:0.3]; set xrange [0:span_max]; \
    set ytics ('0' zero, '10^{-12}' 1e-12, '10^{-9}' 1e-9, '10^{-6}' 1e-6, '10^{-3}' 1e-3)", \
    window, criterion)

stats 'criteria.csv' using 'T' name 'span' nooutput
set xtics span_max / 4
set style line 1 linecolor rgb orange pointtype 7 pointsize 0.5
set style line 2 linecolor rgb blue pointtype 7 pointsize 0.2
set style line 3 linecolor rgb 'black' dashtype 2 linewidth 1.2

eval picture('criteria.png', 900, 860)
set multiplot layout 4,2 margins 0.085, 0.98, 0.06, 0.93 spacing 0.08, 0.07
set label 1 'jump' at screen 0.015, 0.5 center rotate
set key at screen 0.52, 0.985 center top vertical maxrows 1 Left reverse samplen 2
do for [criterion in 'jump update proximity matrix lyapunov local-lyapunov lipschitz custom'] {
    eval look_up('classic', criterion)
    classic_solves = solves_max
    eval look_up('moving', criterion)
    set title sprintf('{/:Bold %s}: %.1f and %.1f solves per chunk', \
                      criterion, classic_solves, solves_max) offset 0,-0.7
    if (criterion eq 'lipschitz') { set xlabel 't' offset 0,0.5 }
    plot 'jumps.csv' using 't':(jump('moving', criterion)) with dots linestyle 2 notitle, \
         '' using 't':(jump('classic', criterion)) linestyle 1 title 'classic Parareal', \
         keyentry with points linestyle 2 pointsize 0.5 title 'moving window', \
         tolerance linestyle 3 title 'tolerance'
    unset key
    unset label 1
}
unset multiplot

eval picture('headline.png', 900, 320)
set multiplot layout 1,2 margins 0.085, 0.975, 0.16, 0.82 spacing 0.04
set xlabel 'time t of Lorenz-63' offset 0,0.4
set ylabel 'jump between chunks' offset 1
set label 1 'tolerance' at graph 0.99, first tolerance right offset 0,0.6
heading(name, colour) = sprintf("set title textcolor rgb '%s' offset 0,-0.3 \
    \"{/:Bold=14 %s}\\n%.2f fine solves per chunk of length 0.02\"", colour, name, solves_max)

eval look_up('whole', 'lipschitz')
eval heading('The paper’s lipschitz stop', orange)
plot 'jumps.csv' using 't':(jump('whole', 'lipschitz')) linestyle 1 pointsize 0.2, \
     tolerance linestyle 3

eval look_up('moving', 'jump')
eval heading('The moving window', blue)
unset ylabel
set ytics ('' zero, '' 1e-12, '' 1e-9, '' 1e-6, '' 1e-3)
plot 'jumps.csv' using 't':(jump('moving', 'jump')) linestyle 2, tolerance linestyle 3
unset multiplot
