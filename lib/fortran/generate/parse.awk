# Reads the declarations of Fortran sources, for the two scripts beside this one. Those define
# visit(), which is called at the end of each procedure paratime_*, with these variables set:
#
#   name, sort    its name, and "function" or "subroutine"
#   prefix        what stands before that word
#   result        the name of a function's result
#   count, args   its arguments, args[1] to args[count]
#   type[x], attributes[x], shape[x]    of each name that it declares
#
# A procedure's own declarations are told from nested ones by their indent, of four spaces.

function stop(message) {
    print FILENAME ": " name ": " message | "cat >&2"
    exit 1
}

# Splits `list` into `parts` at the commas outside parentheses, and returns their number.
function split_list(list, parts,    n, i, letter, depth) {
    parts[n = 1] = ""
    for (i = 1; i <= length(list); i++) {
        letter = substr(list, i, 1)
        depth += (letter == "(") - (letter == ")")
        if (letter == "," && depth == 0) {
            parts[++n] = ""
        } else if (letter != " " || parts[n] != "") {
            parts[n] = parts[n] letter
        }
    }
    return list == "" ? 0 : n
}

# What follows the first `opening` in `text`, up to the next closing parenthesis.
function inside(text, opening) {
    text = substr(text, index(text, opening) + length(opening))
    return substr(text, 1, index(text, ")") - 1)
}

function read_heading(text) {
    match(text, /(function|subroutine) paratime_[a-z0-9_]+/)
    prefix = substr(text, 1, RSTART - 1)
    sort = name = substr(text, RSTART, RLENGTH)
    sub(/ .*/, "", sort)
    sub(/.* /, "", name)
    count = split_list(inside(text, name "("), args)
    result = text ~ / result\(/ ? inside(text, " result(") : name
    split("", type)
}

function read_declaration(text,    at, left, entities, n, i, x) {
    at = index(text, " :: ")
    split_list(substr(text, 1, at - 1), left)
    n = split_list(substr(text, at + 4), entities)
    for (i = 1; i <= n; i++) {
        x = entities[i]
        sub(/[^a-z0-9_].*/, "", x)
        type[x] = left[1]
        attributes[x] = substr(text, length(left[1]) + 1, at - 1 - length(left[1]))
        shape[x] = substr(entities[i], length(x) + 1)
    }
}

# The name without paratime_ before it, or _fn after it.
function stem_of(text) {
    gsub(/^paratime_|_fn$/, "", text)
    return text
}

# `list` with one more item, which is put on a continuation line.
function append(list, item) {
    return list (list == "" ? "" : ", ") "&\n        " item
}

function argument_list(    i, list) {
    for (i = 1; i <= count; i++) list = append(list, args[i])
    return list
}

# The declaration of `x`, with that type.
function declaration(x, as) {
    return "    " as attributes[x] " :: " x shape[x] "\n"
}

{
    sub(/ *!.*/, "")
    match($0, /^ */)
    if (statement == "") indent = RLENGTH
    statement = statement substr($0, RLENGTH + 1)
    if (sub(/&$/, "", statement)) next

    if (statement ~ /^module [a-z0-9_]+$/) {
        module = substr(statement, length("module ") + 1)
    } else if (name == "") {
        if (statement ~ /(function|subroutine) paratime_[a-z0-9_]+\(/ && statement !~ /bind\(C/) {
            read_heading(statement)
            own_indent = indent
        }
    } else if (indent == own_indent + 4 && statement ~ / :: /) {
        read_declaration(statement)
    } else if (indent == own_indent && statement ~ /^end/) {
        visit()
        name = ""
    }
    statement = ""
}
