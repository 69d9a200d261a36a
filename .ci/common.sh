# Sourced by the stages. Moves to the top of the checkout.
cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
source cmake/packages.sh

# sources PATTERN...: the project's files that match, committed or not.
sources() {
    git ls-files --cached --others --exclude-standard -- "$@" | while read -r file; do
        [ ! -f "$file" ] || echo "$file"
    done
}

# in_parallel COMMAND...: runs it for each line of the input, on all processors.
in_parallel() {
    xargs --no-run-if-empty --delimiter '\n' --max-args 1 --max-procs "$(processors)" "$@"
}

# Everything that the project has, in the directory of tests/run.
build_everything() {
    build build/test all --preset test -DPARATIME_BUILD_BENCHMARKS=ON
}

# test_preset NAME [CTEST OPTION...]: builds and runs the tests as CMakePresets.json has it.
test_preset() {
    build "build/$1" all --preset "$1" -G Ninja
    ctest --parallel "$(processors)" --preset "$@"
}
