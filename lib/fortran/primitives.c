/* What Fortran 2008 lacks: an atomic count, and a pure way to read from a C address. */
#include <string.h>

/* Returns the new count. */
int pt_fortran_add(int *count, int change)
{
    return __atomic_add_fetch(count, change, __ATOMIC_ACQ_REL);
}

void pt_fortran_read_letters(const char *from, size_t count, char *to)
{
    memcpy(to, from, count);
}

void pt_fortran_read_reals(const double *from, size_t count, double *to)
{
    memcpy(to, from, count * sizeof *to);
}
