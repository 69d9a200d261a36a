# Usage: awk -v output=FILE -f parse.awk -f overloads.awk callbacks.f90 SOURCE...
#
# Writes the module paratime_impl_overloads, which has all the wrappers of the sources. One that
# takes integers, logicals or callbacks becomes generic, with an overload for each choice of those
# arguments that are of the other kind (see kinds.f90). An overload converts them and calls the
# wrapper. If the wrapper paratime_<x> takes callbacks, it calls <x>, which takes their holders.

# For a callback that returns an integer, "rhs" for example; otherwise "".
function callback_stem(x) {
    return type[x] ~ /^procedure/ ? stems[inside(type[x], "(")] : ""
}

function has_kinds(x) {
    if (type[x] ~ /^(integer|logical) *\((c_int|c_bool|int32)\)/) stop(x " must be of default kind")
    return type[x] == "integer" || type[x] == "logical" || callback_stem(x) != ""
}

# Declares `x` with the other kind, and returns what to pass on. It is never optional, or a call
# without it would fit two overloads.
function convert(x,    stem, text) {
    stem = callback_stem(x)
    text = declaration(x, stem != "" ? "procedure(other_" stem "_fn)" : type[x] "(other_kind)")
    sub(/, optional/, "", text)
    specification = specification text
    if (stem != "") return x
    if (type[x] == "integer" && attributes[x] !~ /out\)/ && result == "status") {
        before = before "    status = check_fits('" name "', &\n        '" x "', " x ")\n" \
                        "    if (status /= PARATIME_OK) return\n"
    }
    return attributes[x] ~ /out\)/ ? convert_output(x) : "to_own(" x ")"
}

function convert_output(x) {
    if (result != "status" || shape[x] != "") stop("the output " x " needs a status, and no shape")
    specification = specification "    " type[x] " :: own_" x "\n"
    if (attributes[x] ~ /inout/) before = before "    own_" x " = to_own(" x ")\n"
    after = after "    if (status == PARATIME_OK) " x " = " \
        (type[x] == "integer" ? "to_other(own_" x ")" : "logical(own_" x ", other_kind)") "\n"
    return "own_" x
}

# The whole of an overload, around the call that it makes.
function procedure_text(specific, call,    heading, answer) {
    heading = prefix sort " " specific "(" argument_list() ")"
    answer = result == name ? "answer" : result
    if (sort == "function") heading = heading " result(" answer ")"
    call = (sort == "function" ? answer " = " : "call ") call
    return heading "\n" specification before "    " call "\n" after "end " sort "\n\n"
}

# The overload in which the arguments that have kinds are chosen by the bits of `choice`.
function overload(specific, choice,    i, x, actual, actuals, target, call) {
    specification = before = after = ""
    target = name
    for (i = 1; i <= count; i++) {
        actual = x = args[i]
        if (has_kinds(x) && choice % 2 == 1) {
            actual = convert(x)
        } else {
            specification = specification declaration(x, type[x])
        }
        if (has_kinds(x)) choice = int(choice / 2)
        if (callback_stem(x) != "") {
            actual = callback_stem(x) "_holder(" x ")"
            target = stem_of(name)
        }
        actuals = append(actuals, actual)
    }
    call = target "(" actuals ")"
    if (result in type) {
        x = type[result] ~ /^character/ ? "character(len(" call "))" : type[result]
        specification = specification declaration(result, x)
    }
    return procedure_text(specific, call)
}

function visit(    i, choices, specific, specifics) {
    if (module == "paratime_impl_callbacks") {
        if (prefix == "integer ") stems[name] = stem_of(name)
        return
    }
    if (!used[module]++) uses = uses "use " module "\n"
    names = names "public :: " name "\n"
    choices = 1
    for (i = 1; i <= count; i++) {
        if (!(args[i] in type)) stop("found no declaration of " args[i])
        if (has_kinds(args[i])) choices *= 2
    }
    for (i = 1; i < choices; i++) {
        specific = stem_of(name) "_" i
        specifics = append(specifics, specific)
        body = body overload(specific, i)
    }
    # gfortran tries the last first, so a procedure with no explicit interface goes to the wrapper.
    specifics = append(specifics, name)
    if (choices > 1) head = head "interface " name "\n    procedure " specifics "\nend interface\n\n"
}

END {
    print "! Written by lib/fortran/generate/overloads.awk.\n" \
          "module paratime_impl_overloads\n" \
          "use paratime_impl_base\n" uses \
          "implicit none\n" \
          "private\n" names "\n" head "contains\n\n" body "end module" >output
}
