# Reads lines "FILE includes HEADER", "FILE needs SYMBOL" and "FILE defines SYMBOL", and prints the
# circles that a depth-first search finds. x.c and x.h count as one unit.
function add_edge(from, to, why) {
    sub(/\.[ch]$/, "", from)
    sub(/\.[ch]$/, "", to)
    if (from == to || (from, to) in reason) return
    reason[from, to] = why
    if (!(from in targets)) units[++unit_count] = from
    targets[from] = targets[from] " " to
}

# path[1..depth] leads to `unit`, and on_path gives a unit's place in it.
function visit(unit, depth,    list, count, i) {
    path[depth] = unit
    if (unit in on_path) {
        print "These depend on each other in a circle:"
        for (i = on_path[unit]; i < depth; i++) print "    " reason[path[i], path[i + 1]]
    } else if (!visited[unit]++) {
        on_path[unit] = depth
        count = split(targets[unit], list, " ")
        for (i = 1; i <= count; i++) visit(list[i], depth + 1)
        delete on_path[unit]
    }
}

$2 == "includes" { add_edge($1, $3, $0) }
$2 == "defines" { definer[$3] = $1 }
$2 == "needs" { needs[++need_count] = $0 }

END {
    for (n = 1; n <= need_count; n++) {
        $0 = needs[n]
        if ($3 in definer) add_edge($1, definer[$3], $0 " of " definer[$3])
    }
    for (n = 1; n <= unit_count; n++) visit(units[n], 1)
}
