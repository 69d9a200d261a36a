#!/bin/sh
# Runs cluster.c and the library on a simulated cluster, prints the table and draws the curve.
#
#     tests/bench/cluster.sh BUILD_DIRECTORY [FIGURE.png]
#
# Needs the static library in BUILD_DIRECTORY, SimGrid (libsimgrid-dev) and gnuplot. Computation is
# timed on this machine, one rank after another; only the network is a model.
set -eu
# shellcheck source=tests/bench/simulate.sh
. "$(dirname "$0")/simulate.sh"

echo "# ranks, serial seconds; then K, speed-up, model and difference for xi = 100 and 1000"
simulate bench/cluster.c bench/pendulums.c

gnuplot <<END
set terminal pngcairo size 840,540 font "sans,11"
set output "$figure"
set title "Classic Parareal on a SIMULATED cluster (SimGrid SMPI), one chunk for each rank"
set xlabel "simulated ranks"
set ylabel "speed-up over serial stepping"
set logscale xy 2
set xrange [14:600]
set yrange [4:*]
set grid
set key top left Left reverse
plot "$work/table" using 1:8 with linespoints lw 2 pt 7 lc "#0072b2" title "simulated, {/Symbol x} = 1000", \
     "" using 1:9 with lines lw 2 dt 2 lc "#0072b2" title "cost model, {/Symbol x} = 1000", \
     "" using 1:4 with linespoints lw 2 pt 5 lc "#d55e00" title "simulated, {/Symbol x} = 100", \
     "" using 1:5 with lines lw 2 dt 2 lc "#d55e00" title "cost model, {/Symbol x} = 100"
END
