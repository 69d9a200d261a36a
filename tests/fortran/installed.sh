#!/usr/bin/env bash
# Usage: installed.sh PREFIX
# Builds and runs the Fortran example against an installed copy, outside the checkout: with
# pkg-config, shared and fully static, and with find_package from a project that has no C.
# Links the MPI module too, if it is installed. FC names the compiler.
set -euo pipefail
prefix=$(cd "$1" && pwd)
here=$(cd "$(dirname "$0")" && pwd)
export FC=${FC:-gfortran}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp "$here/../../examples/kinetics.f90" "$scratch"
cd "$scratch"

pc=$(find "$prefix" -name paratime-fortran.pc -print -quit)
[ -n "$pc" ] || { echo "There is no paratime-fortran.pc under $prefix" >&2 && exit 1; }
export PKG_CONFIG_PATH=${pc%/*}

# The digits are SciPy's.
solves() {
    "$@" | grep -E '^u\(40\) = 7\.158270.*E-01 9\.185534.*E-06 2\.841637'
}
with_pkg_config() {
    local source=$1 link=$2 flags
    shift 2
    read -ra flags <<<"$(pkg-config --cflags --libs "$@")"
    "$FC" "$link" "$source" "${flags[@]}" -o program
}
shared=-Wl,-rpath,${pc%/*/*}

with_pkg_config kinetics.f90 "$shared" paratime-fortran
solves ./program
with_pkg_config kinetics.f90 -static --static paratime-fortran
solves ./program

cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.21)
project(kinetics LANGUAGES Fortran)
find_package(paratime 1 REQUIRED COMPONENTS fortran)
foreach(kind fortran fortran_static)
  add_executable(${kind} kinetics.f90)
  set_target_properties(${kind} PROPERTIES Fortran_MODULE_DIRECTORY ${kind}_modules)
  target_link_libraries(${kind} PRIVATE paratime::${kind})
endforeach()
if(EXISTS ${PROJECT_SOURCE_DIR}/ranks.f90)
  find_package(paratime 1 REQUIRED COMPONENTS mpi_fortran)
  add_executable(ranks ranks.f90)
  target_link_libraries(ranks PRIVATE paratime::mpi_fortran)
endif()
END

# Before MPI_Init the call is refused, which shows that it reaches the library.
if pkg-config --exists paratime-mpi-fortran; then
    cat >ranks.f90 <<'END'
use paratime_mpi
type(paratime_solver) :: solver
if (paratime_solver_set_communicator(solver, 0) /= PARATIME_OK) print *, paratime_error_message()
end
END
    with_pkg_config ranks.f90 "$shared" paratime-mpi-fortran
    ./program | grep MPI
fi

{ cmake -B build -DCMAKE_PREFIX_PATH="$prefix" && cmake --build build; } >log 2>&1 ||
    { cat log >&2 && exit 1; }
solves build/fortran
solves build/fortran_static
[ ! -f ranks.f90 ] || build/ranks | grep MPI
