# Reads lines of hashes.c from the release and from this build, pasted side by side, and fails if
# any differ. It compares the cases that have every tag in `only` and none in `except`.
# Each tag in `required` must be among those compared.
BEGIN {
    FS = "\t"
    wanted_count = split(only, wanted, " ")
    unwanted_count = split(except, unwanted, " ")
    sorted = "LC_ALL=C sort"
}

function has(tag) {
    if (index(" " $2 " ", " " tag " ") == 0) return 0
    matched[tag] = 1
    return 1
}

function is_selected(    i, selected) {
    selected = 1
    for (i = 1; i <= wanted_count; i++) if (!has(wanted[i])) selected = 0
    for (i = 1; i <= unwanted_count; i++) if (has(unwanted[i])) selected = 0
    return selected
}

function differing_parts(    i, count, old, new, name, parts) {
    count = split($3, old, " ")
    split($6, new, " ")
    for (i = 1; i <= count; i++) {
        split(old[i], name, "=")
        if (old[i] != new[i]) parts = parts " " name[1]
    }
    return parts
}

is_selected() {
    parts = differing_parts()
    cases++
    if (parts != "" && ++differing <= 5) printf "%s differs in:%s\n    %s\n", $1, parts, $2
    for (i = split($2, tags, " "); i > 0; i--) {
        cases_with[tags[i]]++
        differing_with[tags[i]] += (parts != "")
    }
}

END {
    for (i = split(only " " except, tags, " "); i > 0; i--) {
        if (!(tags[i] in matched)) {
            print "No case has the tag " tags[i]
            exit 1
        }
    }
    for (i = split(required, tags, " "); i > 0; i--) {
        if (!(tags[i] in cases_with)) {
            print "No compared case has the tag " tags[i]
            exit 1
        }
    }
    printf "%-26s %6s %6s\n", "tag", "cases", "differ"
    fflush()
    for (tag in cases_with) {
        note = differing > 0 && differing_with[tag] == differing ? "  <- all that differ" : ""
        printf "%-26s %6d %6d%s\n", tag, cases_with[tag], differing_with[tag], note | sorted
    }
    close(sorted)
    printf "%d of %d cases differ from release 1.0; %d more were left out\n", differing, cases, NR - cases
    exit (differing > 0 || cases == 0)
}
