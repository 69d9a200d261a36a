# The libgd terminal writes a palette image, which is a fraction of the size.
set terminal png notruecolor size 960,340 font 'DejaVu Sans,10'
set output 'residual.png'
print 'residual.png'
set palette maxcolors 24 defined (0 '#fde725', 1 '#5ec962', 2 '#21918c', 3 '#3b528b', 4 '#440154')
set cbrange [0:48]
set cbtics 12
set xrange [-18:22]
set yrange [-17:23]
set xtics 10
set ytics 10
set xlabel 'x of U_0'
set ylabel 'y of U_0' offset 1
set cblabel '|U_1 - F(U_0)|'
unset grid
unset colorbox

set multiplot layout 1,3 margins 0.06, 0.9, 0.16, 0.9 spacing 0.045
do for [length in '0.25 1 4'] {
    set title 'dT = '.length offset 0,-0.5
    if (length eq '4') { set colorbox }
    plot sprintf("< awk -F, 'NR == 1 || $1 == %s' residual.csv", length) \
             using 'x':'y':'residual' with image, \
         '+' every ::0::0 using (2):(3) with points pointtype 1 pointsize 2 linewidth 2 \
             linecolor rgb 'red'
    unset ylabel
}
unset multiplot
