#!/bin/sh
# The program that was ported prints the states of the serial one.
#
#     ported.sh SERIAL PARALLEL
set -eu
serial=$("$1")
parallel=$("$2")
printf '%s\n%s\n' "$serial" "$parallel" | awk '
    { print }
    $1 == "t" && !($3 in angle) { angle[$3] = $5 + 0; speed[$3] = $7 + 0; next }
    $1 == "t" && (angle[$3] - $5) ^ 2 + (speed[$3] - $7) ^ 2 < 1e-14 { agreed++ }
    END { exit agreed != 4 }'
