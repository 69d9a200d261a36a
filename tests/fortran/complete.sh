#!/usr/bin/env bash
# Usage: complete.sh CC FC MODULE_DIRECTORY MODULE HEADER...
# Fails unless the module has every function, handle, callback and constant of the headers, the
# constants have their C values, and the tests beside this script call every function.
set -euo pipefail
cc=$1 fc=$2 modules=$3 module=$4
shift 4
here=$(cd "$(dirname "$0")" && pwd)
include=$here/../../include
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

code=$(cat "$@" | tr '\n' '\r' | sed -E 's:/\*([^*]|\*+[^*/])*\*+/::g' | tr '\r' '\n')
words() {
    { grep -oE "$1" || true; } | sort -u
}
# Enumerations are plain integers in Fortran. Attributes and include guards mean nothing there.
for_c_only=$(cat "$@" "$include"/paratime/*.h | sed -nE 's/^typedef enum (\w+).*/\1/p'
    words '\bPARATIME_\w+' <"$include/paratime/export.h")
names=$(words '\b(paratime|PARATIME)_\w+' <<<"$code" | grep -vxF "$for_c_only" | grep -v '_H$')
declare -A renamed=([PARATIME_VERSION_STRING]=PARATIME_MODULE_VERSION_STRING
    [PARATIME_VERSION_NUMBER]=PARATIME_MODULE_VERSION_NUMBER)

# A C program writes a Fortran one, which compiles only if all is well.
{
    cat <<'END'
#include <stdio.h>
#include <paratime/paratime.h>
#define FAIL_UNLESS(format) "integer, parameter :: v_%s = &\n1 / merge(1, 0, %s == " format ")\n"
static void integer(const char *name, long long value)
{
    printf(FAIL_UNLESS("%lld_long"), name, name, value);
}
static void string(const char *name, const char *value)
{
    printf(FAIL_UNLESS("'%s'"), name, name, value);
}
int main(void) {
END
    echo "puts(\"use $module, only: &\");"
    for name in $names; do
        echo "puts(\"${renamed[$name]:-$name}, &\");"
    done
    echo 'puts("paratime_associated"); puts("integer, parameter :: long = selected_int_kind(18)");'
    for name in $(words '^PARATIME_\w+' <<<"$names"); do
        echo "_Generic($name, char *: string, default: integer)(\"${renamed[$name]:-$name}\", $name);"
    done
    echo 'puts("end"); }'
} >"$scratch/write.c"
"$cc" -std=c11 -I"$include" "$scratch/write.c" -o "$scratch/write"
"$scratch/write" >"$scratch/complete.f90"
(cd "$scratch" && "$fc" -I"$modules" -c complete.f90)

functions=$(words '\bparatime_\w+\(' <<<"$code")
untested=$(grep -vxF "$(cat "$here"/*.f90 | words '\bparatime_\w+\(')" <<<"$functions" || true)
if [ -n "$untested" ]; then
    echo "No Fortran test calls: ${untested//(/}" >&2
    exit 1
fi
echo "$module has all $(wc -w <<<"$names") names, of which $(wc -w <<<"$functions") are functions"
