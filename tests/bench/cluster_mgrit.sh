#!/bin/sh
# As cluster.sh, for cluster_mgrit.c.
#
#     tests/bench/cluster_mgrit.sh BUILD_DIRECTORY [FIGURE.png]
set -eu
# shellcheck source=tests/bench/simulate.sh
. "$(dirname "$0")/simulate.sh"

echo "# ranks, serial seconds; then K, speed-up, model and difference for Parareal and MGRIT"
simulate bench/cluster_mgrit.c bench/heat_levels.c problems/forced_heat.c

gnuplot <<END
set terminal pngcairo size 840,540 font "sans,11"
set output "$figure"
set title "A heat equation on a SIMULATED cluster (SimGrid SMPI), one chunk for each rank"
set xlabel "simulated ranks"
set ylabel "speed-up over serial stepping"
set logscale x 2
set xrange [14:600]
set yrange [0:*]
set grid
set key top left Left reverse
plot "$work/table" using 1:8 with linespoints lw 2 pt 7 lc "#0072b2" title "MGRIT, simulated", \
     "" using 1:9 with lines lw 2 dt 2 lc "#0072b2" title "MGRIT, model", \
     "" using 1:4 with linespoints lw 2 pt 5 lc "#d55e00" title "Parareal, simulated", \
     "" using 1:5 with lines lw 2 dt 2 lc "#d55e00" title "Parareal, model"
END
