# The columns are xi = 10 and 100; the rows are the three ways to grow.
array series[3] = ['growing', 'strong', 'weak']
array titles[3] = ['N = 32, T grows', 'T fixed, N grows', 'T = N']
array across[3] = ['T', 'N', 'N']
array criteria[4] = ['update', 'proximity', 'lyapunov', 'lipschitz']
array colours[4] = [blue, yellow, green, orange]
array marks[4] = [7, 9, 5, 2]
array files[2] = ['iterations.png', 'serial-work.png']
array values[2] = ['K', 'serial_work']
array labels[2] = ['K', 'K dT']
wanted(row, xi, c) = is('series', series[row]) && column('xi') == xi && is('criterion', criteria[c])

set logscale y 2
do for [figure = 1:2] {
    eval picture(files[figure], 860, 720)
    set yrange [(figure == 1 ? 0.8 : 0.4):160]
    set ytics 1, 4
    set multiplot layout 3,2 margins 0.08, 0.98, 0.07, 0.91 spacing 0.07, 0.105
    set key at screen 0.53, 0.985 center top vertical maxrows 1 Left reverse
    do for [row = 1:3] {
        if (row == 1) { unset logscale x; set xtics 32 } else { set logscale x 2; set xtics 2 }
        set xlabel across[row] offset 0,0.5
        do for [xi = 10:100:90] {
            set title sprintf('%s; ξ = %d', titles[row], xi) offset 0,-0.7
            set ylabel (xi == 10 ? labels[figure] : '') offset 1
            plot for [c = 1:4] 'scaling.csv' \
                using (column(across[row])):(wanted(row, xi, c) ? column(values[figure]) : NaN) \
                with linespoints linewidth 1.5 pointtype marks[c] pointsize 0.8 \
                linecolor rgb colours[c] title criteria[c]
            unset key
        }
    }
    unset multiplot
}
