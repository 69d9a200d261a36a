#!/usr/bin/env bash
# Tries suites.cmake on small made-up projects. Arguments: the cmake and ctest programs, and any
# options for cmake.
set -euo pipefail
cmake=$1 ctest=$2 options=("${@:3}")
here=$(cd "$(dirname "$0")" && pwd)
source "$here/../../cmake/packages.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir source
cat >source/CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.21)
project(sample C)
enable_testing()
add_library(paratime_test_support INTERFACE)
include("$here/suites.cmake")
paratime_discover_tests(excluded)
END

# add FILE [TEXT]
add() {
    mkdir -p "source/$(dirname "$1")"
    echo "${2:-"int main(void) { return 0; }"}" >"source/$1"
}

# Only builds, since a new file must be noticed without configuring by hand.
is_found() {
    quietly "$cmake" --build build
    quietly "$ctest" --test-dir build --no-tests=error -R "^$1\$"
}

is_refused() {
    local output
    add "$1"
    ! output=$("$cmake" --build build 2>&1) || fail "$1 is in no test, but the build passed"
    [[ $output == *"No test runs these files"*"/$1"* ]] || fail "$1 was not named: $output"
    rm "source/$1"
    quietly "$cmake" -S source -B build
}

add first/test_a.c
add own/test_a.c
add own/CMakeLists.txt 'add_executable(a test_a.c)
paratime_add_test(own/a a)
if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/test_only_built.c)
  add_executable(only_built test_only_built.c)
endif()'
add absent/test_a.c 'does not compile'
add absent/CMakeLists.txt 'paratime_leave_out_tests(*)'
quietly "$cmake" -S source -B build "${options[@]}"
is_found first/a
is_found own/a

add new/nested/test_b.c 'int helper(void); int main(void) { return helper(); }'
add new/nested/helper.c 'int helper(void) { return 0; }'
is_found new/nested/b

for file in own/test_unlisted.c own/test_only_built.c own/nested/test_c.c first/test_c.cpp \
    first/test_c.sh excluded/test_c.c test_c.c; do
    is_refused $file
done
