# Reads lines "FILE" and "FILE includes HEADER". A folder may include from itself and from earlier
# rows, but not from another folder in its row. A subfolder belongs to its top folder.
BEGIN {
    count = split("base linalg problem nonlinear propagator pool,comm exec criterion driver " \
                  "method analysis,statistics mpi,fortran", rows, " ")
    for (i = 1; i <= count; i++) {
        for (j = split(rows[i], folders, ","); j > 0; j--) row[folders[j]] = i
    }
}

function folder(path) {
    return substr(path, 1, index(path, "/") - 1)
}

NF == 1 && !(folder($1) in row) {
    print $1 " is in no folder that .ci/layers/folders.awk knows"
}

$2 == "includes" && folder($1) in row && folder($1) != folder($3) {
    from = folder($1)
    to = folder($3)
    if (!(to in row) || row[to] >= row[from]) {
        print $0 ", but " from "/ may not include from " to "/"
    } else if (from == "method" && to == "driver" && $3 !~ /^driver\/(method|window|solver)\.h$/) {
        print $0 ", but of driver/ a method may include only method.h, window.h and solver.h"
    }
}
