/* Which entries a sparse square matrix has. A pattern does not change once it is in use, so any
 * number of threads may share it. */
#ifndef PT_LINALG_PATTERN_H
#define PT_LINALG_PATTERN_H

#include "base/memory.h"
#include "base/refcount.h"

typedef struct pt_pattern {
    pt_refcount refs;
    size_t order;  /* the number of rows, and of columns */
    size_t count;  /* of entries */
    uint64_t hash; /* of the rows as they were given */

    /* By rows, in the order in which they were given, which is that of a matrix's values. */
    size_t *row_starts; /* where each row begins, and then `count` */
    size_t *columns;    /* of each entry */

    /* By columns, with the rows of each in rising order. */
    size_t *column_starts; /* where each column begins, and then `count` */
    size_t *rows;          /* of each entry */
    size_t *places;        /* where each entry is among the values */

    /* Columns of one colour share no row. */
    size_t colours;          /* how many there are */
    size_t *colour_of;       /* for each column */
    size_t *first_of_colour; /* for each colour, its first column */
    size_t *next_of_colour;  /* for each column, the next of its colour, or `order` */

    /* From pt_sparse_lu_analyse, if the library has it. */
    size_t *elimination;   /* the unknowns, in an order that keeps the LU factors sparse */
    double factor_entries; /* in those factors */
    double factor_flops;   /* to compute them */
} pt_pattern;

/* Copies compressed rows, whose columns may come in any order. If they are not valid, the message
 * starts with `caller` and names the row. On failure `*out` is NULL. */
paratime_status pt_pattern_create(const char *caller, pt_pattern **out, size_t order,
                                  const size_t *starts, const size_t *columns);

/* Gives up a reference. NULL is allowed. */
void pt_pattern_destroy(pt_pattern *pattern);

/* Where entry (i, j) is among the values, or SIZE_MAX if the pattern does not have it. */
size_t pt_pattern_find(const pt_pattern *pattern, size_t i, size_t j);

#endif
