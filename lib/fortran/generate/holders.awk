# Usage: awk -v output=FILE -f parse.awk -f holders.awk callbacks.f90
#
# Writes the module paratime_impl_holders. For each callback that returns an integer, such as
# paratime_rhs_fn, it has:
#
#   other_rhs_fn    the same interface with integers of the other kind (see kinds.f90)
#   rhs_holder      a type that holds a procedure of either kind, or none; and its constructor
#   call_rhs        calls the one that it holds, and returns a C int

function declarations(integer_type,    i, text) {
    for (i = 1; i <= count; i++) {
        text = text declaration(args[i], type[args[i]] == "integer" ? integer_type : type[args[i]])
    }
    return text
}

function constructor(stem, kind, interface,    test) {
    test = kind == "own" ? "present(fn)" : ".true."
    return "type(" stem "_holder) function hold_" kind "_" stem "(fn) result(holder)\n" \
           "    procedure(" interface ")" (kind == "own" ? ", optional" : "") " :: fn\n" \
           "    if (" test ") holder%" kind " => fn\n" \
           "    holder%given = associated(holder%" kind ")\n" \
           "end function\n\n"
}

function caller(stem,    i, x, converted, locals, before, after) {
    for (i = 1; i <= count; i++) {
        x = args[i]
        if (type[x] == "logical") stop("a logical argument of a callback is not provided for")
        if (type[x] == "integer") {
            locals = locals "    integer(other_kind) :: other_" x "\n"
            if (attributes[x] ~ /\(in/) before = before "        other_" x " = to_other(" x ")\n"
            if (attributes[x] ~ /out\)/) after = after "        " x " = to_own(other_" x ")\n"
            x = "other_" x
        }
        converted = append(converted, x)
    }
    return "recursive integer(c_int) function call_" stem \
           "(holder, " argument_list() ") result(code)\n" \
           "    type(" stem "_holder), intent(in) :: holder\n" declarations("integer") locals \
           "    if (associated(holder%own)) then\n" \
           "        code = to_int(holder%own(" argument_list() "))\n" \
           "    else\n" before \
           "        code = to_int(holder%other(" converted "))\n" after \
           "    end if\n" \
           "end function\n\n"
}

function visit(    stem, other) {
    if (prefix != "integer ") return
    stem = stem_of(name)
    other = "other_" stem "_fn"
    head = head "abstract interface\n" \
        "integer(other_kind) function " other "(" argument_list() ")\n" \
        "    import\n" declarations("integer(other_kind)") \
        "end function\n" \
        "end interface\n\n" \
        "type " stem "_holder\n" \
        "    logical :: given = .false.\n" \
        "    procedure(" name "), pointer, nopass :: own => null()\n" \
        "    procedure(" other "), pointer, nopass :: other => null()\n" \
        "end type\n\n" \
        "interface " stem "_holder\n" \
        "    module procedure hold_own_" stem ", hold_other_" stem "\n" \
        "end interface\n\n"
    body = body constructor(stem, "own", name) constructor(stem, "other", other) caller(stem)
}

END {
    print "! Written by lib/fortran/generate/holders.awk.\n" \
          "module paratime_impl_holders\n" \
          "use, intrinsic :: iso_c_binding\n" \
          "use paratime_impl_callbacks\n" \
          "use paratime_impl_handles\n" \
          "use paratime_impl_kinds\n" \
          "implicit none\n\n" head "contains\n\n" body "end module" >output
}
