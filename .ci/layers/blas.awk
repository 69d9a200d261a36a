# Reads lines "FILE includes HEADER" and "FILE uses SYSTEM_HEADER". Only linalg/ may see the headers
# that declare BLAS and LAPACK, whether directly or through one of its own.
$2 == "includes" {
    includers[$3] = includers[$3] " " $1
}

$2 == "uses" && tolower($3) ~ /blas|lapack/ || $3 ~ /^linalg\/(lapack_routines|openblas)\.h$/ {
    direct[++count] = $1 " " $3
}

function visit(file, header, through,    list, i) {
    if (file !~ /^linalg\//) {
        print file " includes " header through ", which only linalg/ may"
    } else if (!visited[file, header]++) {
        for (i = split(includers[file], list, " "); i > 0; i--) visit(list[i], header, " through " file)
    }
}

END {
    for (n = 1; n <= count; n++) {
        split(direct[n], pair, " ")
        visit(pair[1], pair[2], "")
    }
}
