# Reads lines "NAME HEADER KIND TYPE" from ctags, and prints the names that two headers define.
# Tags, macros and ordinary names all count as one name space.
NF > 0 {
    name = $1
    # "typedef struct x x;" only refers to struct x, which another header may define.
    refers = $3 == "typedef" && $4 ~ "^(struct|union|enum):" name "$" && NF == 4
    kind = refers ? substr($4, 1, index($4, ":") - 1) : $3
    for (i = 1; i <= count[name]; i++) {
        split(seen[name, i], other, " ")
        agree = kind == other[2] && (refers || other[3])
        if (other[1] != $2 && !agree && !reported[name, other[1], $2]++) {
            print name " is defined in both " other[1] " (" other[2] ") and " $2 " (" kind ")"
        }
    }
    seen[name, ++count[name]] = $2 " " kind " " refers
}
