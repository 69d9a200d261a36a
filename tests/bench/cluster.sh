#!/bin/sh
# Runs cluster.c and the library on a simulated cluster, prints the table and draws the curve.
#
#     tests/bench/cluster.sh BUILD_DIRECTORY [FIGURE.png]
#
# Needs the static library in BUILD_DIRECTORY, SimGrid (libsimgrid-dev) and gnuplot. Computation is
# timed on this machine, one rank after another; only the network is a model.
set -eu
build=$(cd "${1:?usage: cluster.sh BUILD_DIRECTORY [FIGURE.png]}" && pwd)
figure=${2:-$build/cluster.png}
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The core knows nothing of MPI, so it is the very archive that is installed.
smpicc -O2 -D_GNU_SOURCE -I"$root/include" -I"$root/lib" -o "$work/cluster" "$root"/lib/mpi/*.c \
  "$root/tests/bench/cluster.c" "$root/tests/bench/pendulums.c" "$root/tests/bench/bench.c" \
  "$build/lib/libparatime.a" -llapacke -lopenblas -lm

# One rank for each node, and each node 1 microsecond and 100 Gbit/s from a switch.
cat > "$work/platform.xml" <<'END'
<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="cluster" prefix="node" suffix="" radical="0-511" speed="1Gf" bw="100Gbps" lat="1us"/>
</platform>
END

echo "# ranks, serial seconds; then K, speed-up, model and difference for xi = 100 and 1000"
for ranks in 16 32 64 128 256 512; do
  # The host's speed is the nodes', so that a second of computation counts as a second.
  (cd "$work" && OPENBLAS_NUM_THREADS=1 smpirun -np $ranks -platform platform.xml ./cluster \
    --cfg=smpi/host-speed:1Gf --cfg=smpi/coll-selector:mpich --log=root.threshold:warning) > "$work/row"
  tee -a "$work/table" < "$work/row"
done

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
