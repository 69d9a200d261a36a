#include "linalg/pattern.h"

#include "base/vector.h"

static paratime_status check_rows(const char *caller, size_t order, const size_t *starts,
                                  const size_t *columns)
{
    PT_REQUIRE_IN(caller, starts != NULL, "starts is NULL");
    PT_REQUIRE_IN(caller, starts[0] == 0, "row 0 starts at %zu; starts[0] must be 0", starts[0]);
    for (size_t i = 0; i < order; i++) {
        PT_REQUIRE_IN(caller, starts[i] <= starts[i + 1],
                      "row %zu starts at %zu and ends at %zu; starts must not decrease", i,
                      starts[i], starts[i + 1]);
    }
    PT_REQUIRE_IN(caller, columns != NULL || starts[order] == 0, "columns is NULL");
    for (size_t i = 0; i < order; i++) {
        PT_REQUIRE_IN(caller, starts[i + 1] - starts[i] <= order,
                      "row %zu has %zu entries, so a column is in it twice or is out of range", i,
                      starts[i + 1] - starts[i]);
        for (size_t k = starts[i]; k < starts[i + 1]; k++) {
            PT_REQUIRE_IN(caller, columns[k] < order,
                          "row %zu has column %zu; columns count from 0, and must be below the "
                          "dimension, %zu",
                          i, columns[k], order);
        }
    }
    return PARATIME_OK;
}

/* `filled` is zeroed scratch for each column. */
static paratime_status transpose(const char *caller, pt_pattern *pattern, size_t *filled)
{
    for (size_t k = 0; k < pattern->count; k++) {
        pattern->column_starts[pattern->columns[k] + 1]++;
    }
    for (size_t j = 0; j < pattern->order; j++) {
        pattern->column_starts[j + 1] += pattern->column_starts[j];
    }
    for (size_t i = 0; i < pattern->order; i++) {
        for (size_t k = pattern->row_starts[i]; k < pattern->row_starts[i + 1]; k++) {
            const size_t j = pattern->columns[k];
            const size_t p = pattern->column_starts[j] + filled[j]++;
            PT_REQUIRE_IN(caller, filled[j] == 1 || pattern->rows[p - 1] != i,
                          "row %zu has column %zu twice; each entry must appear once", i, j);
            pattern->rows[p] = i;
            pattern->places[p] = k;
            pattern->hash = pt_hash(pattern->hash, 2, (const double[]){(double)i, (double)j});
        }
    }
    return PARATIME_OK;
}

/* Curtis, Powell and Reid's greedy colouring: each column takes the first colour that no earlier
 * column has in any of its rows. To search a very long row for each of its columns would take
 * quadratic time, so there a column just takes a higher colour than all before it. */
static void colour(pt_pattern *pattern, size_t *scratch)
{
    const size_t order = pattern->order;
    const size_t very_long = (size_t)(10 * sqrt((double)order)); /* AMD's limit for a dense row */
    size_t *colour_of = pattern->colour_of;
    size_t *barred_for = scratch;    /* for each colour, 1 + the last column that it did not suit */
    size_t *above = scratch + order; /* for each row, 1 + its highest colour */
    memset(scratch, 0, 2 * order * sizeof *scratch);
    for (size_t j = 0; j < order; j++) {
        size_t chosen = 0;
        for (size_t p = pattern->column_starts[j]; p < pattern->column_starts[j + 1]; p++) {
            const size_t *row = &pattern->row_starts[pattern->rows[p]];
            if (row[1] - row[0] > very_long) {
                chosen = pt_size_max(chosen, above[pattern->rows[p]]);
                continue;
            }
            for (size_t k = row[0]; k < row[1]; k++) {
                if (pattern->columns[k] < j) {
                    barred_for[colour_of[pattern->columns[k]]] = j + 1;
                }
            }
        }
        while (barred_for[chosen] == j + 1) {
            chosen++;
        }
        for (size_t p = pattern->column_starts[j]; p < pattern->column_starts[j + 1]; p++) {
            above[pattern->rows[p]] = pt_size_max(above[pattern->rows[p]], chosen + 1);
        }
        colour_of[j] = chosen;
        pattern->colours = pt_size_max(pattern->colours, chosen + 1);
    }
}

static void link_colours(pt_pattern *pattern)
{
    for (size_t c = 0; c < pattern->colours; c++) {
        pattern->first_of_colour[c] = pattern->order;
    }
    for (size_t j = pattern->order; j-- > 0;) {
        pattern->next_of_colour[j] = pattern->first_of_colour[pattern->colour_of[j]];
        pattern->first_of_colour[pattern->colour_of[j]] = j;
    }
}

static paratime_status fill(const char *caller, pt_pattern *pattern, const size_t *starts,
                            const size_t *columns)
{
    const size_t order = pattern->order;
    const size_t count = pattern->count = starts[order];
    PT_NEW(pattern->row_starts, pt_size_sum(6 * order + 2, pt_size_product(3, count)),
           "a sparse pattern");
    pattern->column_starts = pattern->row_starts + order + 1;
    pattern->colour_of = pattern->column_starts + order + 1;
    pattern->first_of_colour = pattern->colour_of + order;
    pattern->next_of_colour = pattern->first_of_colour + order;
    pattern->elimination = pattern->next_of_colour + order;
    pattern->columns = pattern->elimination + order;
    pattern->rows = pattern->columns + count;
    pattern->places = pattern->rows + count;
    memcpy(pattern->row_starts, starts, (order + 1) * sizeof *starts);
    if (count > 0) {
        memcpy(pattern->columns, columns, count * sizeof *columns);
    }
    size_t *scratch = NULL;
    PT_NEW(scratch, 2 * order, "a sparse pattern");
    const paratime_status status = transpose(caller, pattern, scratch);
    if (status == PARATIME_OK) {
        colour(pattern, scratch);
        link_colours(pattern);
    }
    free(scratch);
    return status;
}

paratime_status pt_pattern_create(const char *caller, pt_pattern **out, size_t order,
                                  const size_t *starts, const size_t *columns)
{
    *out = NULL;
    PT_TRY(check_rows(caller, order, starts, columns));
    PT_NEW(*out, 1, "a sparse pattern");
    (*out)->order = order;
    const paratime_status status = fill(caller, *out, starts, columns);
    if (status != PARATIME_OK) {
        pt_pattern_destroy(*out);
        *out = NULL;
    }
    return status;
}

void pt_pattern_destroy(pt_pattern *pattern)
{
    if (pattern != NULL && pt_release(&pattern->refs)) {
        free(pattern->row_starts);
        free(pattern);
    }
}

size_t pt_pattern_find(const pt_pattern *pattern, size_t i, size_t j)
{
    size_t first = pattern->column_starts[j];
    size_t end = pattern->column_starts[j + 1];
    while (first < end) {
        const size_t middle = first + (end - first) / 2;
        if (pattern->rows[middle] == i) {
            return pattern->places[middle];
        }
        if (pattern->rows[middle] < i) {
            first = middle + 1;
        } else {
            end = middle;
        }
    }
    return SIZE_MAX;
}
