# Sourced by the run scripts: gets the packages that they need, and builds.
# shellcheck disable=SC2034 # the lists of packages are for those scripts

# What the library itself needs.
library_packages=(cmake make gcc libc6-dev libopenblas-dev pkg-config)
# What its optional parts and their examples need.
optional_packages=(libopenmpi-dev openmpi-bin gfortran g++ libsundials-dev libboost-dev
    libsuitesparse-dev libfftw3-dev)

fail() {
    echo "$*" >&2
    exit 1
}

# quietly COMMAND...: shows its output only if it fails, and then ends the script.
quietly() {
    local output
    output=$("$@" 2>&1) || fail "$output"$'\n'"Failed: $*"
}

has_header() {
    echo "#include <$1>" | ${CC:-cc} -fsyntax-only -x c - 2>/dev/null
}

# Whether what a Debian package would bring is there, on a system that has no such packages.
is_provided() {
    case $1 in
    gcc) command -v "${CC:-cc}" ;;
    g++) command -v "${CXX:-c++}" ;;
    gfortran) command -v "${FC:-gfortran}" ;;
    abigail-tools) command -v abidiff ;;
    binutils) command -v nm ;;
    universal-ctags) command -v ctags ;;
    ninja-build) command -v ninja ;;
    openmpi-bin) command -v mpiexec ;;
    gnuplot-nox) command -v gnuplot ;;
    libc6-dev) has_header stdio.h ;;
    libcmocka-dev) pkg-config --exists cmocka ;;
    libgsl-dev) has_header gsl/gsl_odeiv2.h ;;
    libsundials-dev) has_header sundials/sundials_config.h ;;
    libsuitesparse-dev) has_header klu.h || has_header suitesparse/klu.h ;;
    libfftw3-dev) has_header fftw3.h ;;
    libboost-dev) has_header boost/version.hpp ;;
    lib*-dev) true ;; # CMake names it if it is missing
    *) command -v "$1" ;;
    esac >/dev/null
}

is_installed() {
    [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null | sort -u)" = installed ]
}

# require PACKAGE...: on Debian installs those that are missing, and elsewhere names them.
require() {
    local check=is_provided missing=() package as_root=()
    if command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; then
        check=is_installed
    fi
    for package in "$@"; do
        $check "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0

    if [ $check = is_provided ]; then
        fail "Please install what Debian calls: ${missing[*]}"
    fi
    if [ "$(id -u)" -ne 0 ]; then
        command -v sudo >/dev/null || fail "Please run as root: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    echo "Installing the missing Debian packages: ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2 || echo "Trying with the package lists as they are." >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

processors() {
    nproc 2>/dev/null || getconf _NPROCESSORS_ONLN
}

# build DIRECTORY TARGETS [CMAKE OPTION...]: from the top of the checkout, quietly unless it fails.
build() {
    local directory=$1 targets
    read -ra targets <<<"$2"
    shift 2
    echo "Building in $directory" >&2
    quietly cmake -S . -B "$directory" "$@"
    quietly cmake --build "$directory" --target "${targets[@]}" --parallel "$(processors)"
}
