# Draws parareal.png: run `gnuplot parareal.gp` in this folder.
# The equation is u' = cos(t) - 0.6 u. F is its exact flow, and G one step of Euler's method.
set encoding utf8
set terminal pngcairo size 900,300 font 'DejaVu Sans,10'
set output 'parareal.png'

chunks = 6
length = 1.5
forced(t) = (0.6 * cos(t) + sin(t)) / 1.36
F(t0, t, u) = forced(t) + (u - forced(t0)) * exp(0.6 * (t0 - t))
G(t0, u) = u + length * (cos(t0) - 0.6 * u)
T(n) = (n - 1) * length # where chunk n starts

array U[chunks]
U[1] = 0
do for [n = 2:chunks] { U[n] = G(T(n - 1), U[n - 1]) }

blue = '#0072b2'
orange = '#d55e00'
set border 1 linecolor rgb '#555555'
set xrange [-0.1:chunks * length]
set yrange [-1.7:1.7]
set xtics length nomirror out scale 0.5 format ''
set grid xtics linetype 1 linecolor rgb '#e8e8e8'
unset ytics
set xlabel 'time, in six chunks' offset 0,0.8
set samples 1200
set key at screen 0.5, 0.01 center bottom vertical maxrows 1 Left reverse samplen 2 width -5
set multiplot layout 1,3 margins 0.02, 0.98, 0.22, 0.88 spacing 0.03

do for [k = 1:3] {
    set title sprintf('{/:Bold Iteration %d}', k)
    plot F(0, x, 0) linecolor rgb '#aaaaaa' linewidth 4 title 'serial fine run', \
         for [n = 1:chunks] x >= T(n) && x <= T(n + 1) ? F(T(n), x, U[n]) : NaN \
             linecolor rgb blue linewidth 2 title n == 1 ? 'fine solves, all at once' : '', \
         U using (T($1)):2:(0):($1 > 1 ? F(T($1 - 1), T($1), U[$1 - 1]) - $2 : 0) \
             with vectors nohead linecolor rgb orange linewidth 3 title 'jumps', \
         U using (T($1)):2 linecolor rgb 'black' pointtype 7 pointsize 0.8 title 'starts'
    unset key
    old = U[1]
    do for [n = 2:chunks] {
        next_old = U[n]
        U[n] = F(T(n - 1), T(n), old) + G(T(n - 1), U[n - 1]) - G(T(n - 1), old)
        old = next_old
    }
}
unset multiplot
