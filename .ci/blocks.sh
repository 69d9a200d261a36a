#!/usr/bin/env bash
# blocks.sh DIRECTORY PAGE...: compiles every c, cpp and fortran block of these Markdown pages
# against the install in DIRECTORY/prefix. Whole programs are linked, and run unless they need MPI.
set -euo pipefail
source "$(dirname "$0")/common.sh"

work=$(realpath "$1")
PKG_CONFIG_PATH=$(find "$work/prefix" -name pkgconfig)
export PKG_CONFIG_PATH LD_LIBRARY_PATH=${PKG_CONFIG_PATH%/*}

# A block becomes <page>-<line>.<suffix>.
awk -v work="$work" '
    BEGIN { suffix["c"] = "c"; suffix["cpp"] = suffix["c++"] = "cpp"; suffix["fortran"] = "f90" }
    /^ *```/ {
        language = tolower($1); sub(/^`+/, "", language)
        page = FILENAME; gsub("/", "-", page)
        file = language in suffix ? work "/" page "-" FNR "." suffix[language] : ""
        next
    }
    file { print > file }' "${@:2}"

cd "$work"
shopt -s nullglob
blocks=(*.c *.cpp *.f90)
[ ${#blocks[@]} -gt 0 ] || fail "The pages have no code"
for block in "${blocks[@]}"; do
    mpi='' fortran=gfortran
    ! grep -qiE 'paratime/mpi\.h|use +(paratime_)?mpi' "$block" || mpi=-mpi fortran=mpifort
    case $block in
    *.c) compiler="cc -std=c11 -pedantic" module=paratime$mpi ;;
    *.cpp) compiler="c++ -std=c++17 -pedantic" module=paratime$mpi ;;
    *.f90) compiler="$fortran -std=f2008 -Wno-unused-dummy-argument" module=paratime$mpi-fortran ;;
    esac
    compile="$compiler -O2 -Wall -Werror $block $(pkg-config --cflags $module)"
    if grep -qiE '^ *(int main\(|program )' "$block"; then
        libraries=$(pkg-config --libs $module)
        quietly $compile $libraries -lm -o "$block.out"
        [ -n "$mpi" ] || quietly timeout 300 "./$block.out"
    else
        quietly $compile -Wno-unused-function -c
    fi
done
echo "${#blocks[@]} blocks of code compile"
