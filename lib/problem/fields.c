#include "problem/fields.h"

#include <math.h>

enum {
    /* Fewer linked components may be the species of reversible reactions. */
    MIN_POINTS = 16
};

paratime_status pt_fields_open(pt_fields *fields, size_t dim)
{
    if (dim >= MIN_POINTS) {
        PT_NEW(fields->first, pt_size_product(2, dim), "the fields of a state");
        fields->counts = fields->first + dim;
        fields->dim = dim;
    }
    return PARATIME_OK;
}

void pt_fields_close(pt_fields *fields)
{
    free(fields->first);
    *fields = (pt_fields){0};
}

static bool is_within(double a, double b, double factor)
{
    return fabs(a) <= factor * fabs(b) && fabs(b) <= factor * fabs(a);
}

/* Whether i gains a good part of what j loses: at least its share among the 26 neighbours of a
 * point in three dimensions. */
static bool feeds(const pt_matrix *jacobian, size_t j, size_t i)
{
    return is_within(pt_matrix_entry(jacobian, i, j), pt_matrix_entry(jacobian, j, j), 32);
}

/* At a steep front, what flows back from the smaller value is lost in rounding. An irreversible
 * reaction looks the same, so this does not count in a dense matrix. */
static bool is_front(const pt_matrix *jacobian, const double *u, size_t j, size_t i)
{
    return u != NULL && (jacobian->shape.banded || jacobian->shape.pattern != NULL) &&
           fabs(u[i]) <= fabs(u[j]) / 64 && pt_matrix_entry(jacobian, j, i) == 0;
}

/* For an entry (i, j) that is not zero. */
static bool are_linked(const pt_matrix *jacobian, const double *u, size_t i, size_t j)
{
    return is_within(pt_matrix_entry(jacobian, i, j), pt_matrix_entry(jacobian, j, i), 4) ||
           (feeds(jacobian, j, i) && (feeds(jacobian, i, j) || is_front(jacobian, u, j, i)));
}

/* Union-find with path halving. Every link leads to a lower index. */
static size_t find_first(size_t *first, size_t i)
{
    while (first[i] != i) {
        first[i] = first[first[i]];
        i = first[i];
    }
    return i;
}

void pt_fields_find(pt_fields *fields, const pt_matrix *jacobian, const double *u)
{
    size_t *first = fields->first;
    for (size_t i = 0; i < fields->dim; i++) {
        first[i] = i;
        fields->counts[i] = 0;
    }
    for (size_t i = 0; i < fields->dim; i++) {
        const pt_line row = pt_matrix_row(jacobian, i);
        for (size_t k = row.first; k < row.end; k++) {
            const size_t j = pt_line_index(&row, k);
            if (*pt_line_at(&row, k) == 0) {
                continue;
            }
            const size_t a = find_first(first, i);
            const size_t b = find_first(first, j);
            if (a != b && are_linked(jacobian, u, i, j)) {
                first[pt_size_max(a, b)] = pt_size_min(a, b);
            }
        }
    }
    for (size_t i = 0; i < fields->dim; i++) {
        first[i] = first[first[i]];
        fields->counts[first[i]]++;
    }
}

void pt_fields_sizes(const pt_fields *fields, const double *u, double *sizes)
{
    for (size_t i = 0; i < fields->dim; i++) {
        const size_t first = fields->first[i];
        sizes[i] = 0;
        if (fields->counts[first] >= MIN_POINTS && fabs(u[i]) > sizes[first]) {
            sizes[first] = fabs(u[i]);
        }
    }
    for (size_t i = 0; i < fields->dim; i++) {
        sizes[i] = sizes[fields->first[i]];
    }
}
