# shellcheck shell=sh disable=SC2034
# The simulated cluster, for the scripts that source this. Their arguments are the build directory,
# and the figure to draw if it is not to go there.
build=$(cd "${1:?usage: $0 BUILD_DIRECTORY [FIGURE.png]}" && pwd)
figure=${2:-$build/$(basename "$0" .sh).png}
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# One rank for each node, and each node 1 microsecond and 100 Gbit/s from a switch.
cat > "$work/platform.xml" <<'END'
<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="cluster" prefix="node" suffix="" radical="0-511" speed="1Gf" bw="100Gbps" lat="1us"/>
</platform>
END

# Builds a program from those sources under tests/, and runs it on 16 to 512 ranks, or on those
# listed in RANKS. Its rows are printed, and collected in $work/table.
simulate() {
  # The core knows nothing of MPI, so it is the very archive that is installed.
  (cd "$root/tests" && smpicc -O2 -D_GNU_SOURCE -I../include -I../lib -I. -o "$work/program" \
    ../lib/mpi/*.c bench/bench.c bench/timing.c "$@" "$build/lib/libparatime.a" -lopenblas -lklu -lm)
  for ranks in ${RANKS:-16 32 64 128 256 512}; do
    # The host's speed is the nodes', so that a second of computation counts as a second.
    (cd "$work" && OPENBLAS_NUM_THREADS=1 smpirun -np "$ranks" -platform platform.xml ./program \
      --cfg=smpi/host-speed:1Gf --cfg=smpi/coll-selector:mpich --log=root.threshold:warning) > "$work/row"
    tee -a "$work/table" < "$work/row"
  done
}
