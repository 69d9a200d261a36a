#!/bin/sh
# As cluster.sh, for cluster_pfasst.c, with no figure.
#
#     [POINTS=8191] [RANKS=16] tests/bench/cluster_pfasst.sh BUILD_DIRECTORY
set -eu
. "$(dirname "$0")/simulate.sh"

echo "# ranks, serial seconds; then K, speed-up and difference for PFASST and Parareal"
RANKS=${RANKS:-16}
simulate ${POINTS:+"-DPOINTS=$POINTS"} bench/cluster_pfasst.c problems/sine_heat.c
