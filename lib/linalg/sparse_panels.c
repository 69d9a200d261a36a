#include "linalg/sparse_panels.h"

#include "base/pair.h"

enum {
    WIDTH = PT_PANEL_WIDTH,
    SQUARE = WIDTH * WIDTH,
};

/* Visits each entry, and takes a new row of its panel from `next` unless it has one already. Once
 * the panels have arrays, records what it found. `seen` is scratch for two values an index.
 *
 * The columns of L arrive panel by panel, so it is enough to remember the latest panel of each row.
 * Those of U are the panels' rows, so there it is the latest row of each panel. */
static void visit_entries(pt_panels *panels, const pt_triangle *triangle, uint32_t *next,
                          uint32_t *seen)
{
    memset(seen, 0xff, 2 * panels->count * WIDTH * sizeof *seen);
    for (size_t j = 0; j < triangle->order; j++) {
        for (int k = triangle->starts[j]; k < triangle->starts[j + 1]; k++) {
            const uint32_t indices[] = {triangle->positions[j],
                                        triangle->positions[triangle->rows[k]]};
            const uint32_t column = indices[triangle->upper];
            const uint32_t row = indices[!triangle->upper];
            const uint32_t panel = column / WIDTH;
            uint32_t *latest = &seen[2 * (size_t)(triangle->upper ? panel : row)];
            const uint32_t current = triangle->upper ? row : panel;
            const bool in_square = row / WIDTH == panel;
            if (!in_square && latest[0] != current) {
                latest[0] = current;
                latest[1] = next[panel]++;
            }
            if (panels->rows != NULL) {
                const uint32_t slot = in_square ? panels->starts[panel] + row % WIDTH : latest[1];
                panels->rows[slot] = row;
                panels->places[k] = slot * WIDTH + column % WIDTH;
            }
        }
    }
}

/* `next` is zeroed scratch for each panel, followed by `seen`. */
static paratime_status lay_out(pt_panels *panels, const pt_triangle *triangle, uint32_t *next)
{
    uint32_t *seen = next + panels->count;
    visit_entries(panels, triangle, next, seen);
    for (size_t p = 0; p < panels->count; p++) {
        panels->starts[p + 1] = panels->starts[p] + WIDTH + next[p];
        next[p] = panels->starts[p] + WIDTH;
    }
    PT_NEW_UNTOUCHED(panels->rows, panels->starts[panels->count], "sparse factors");
    PT_NEW_UNTOUCHED(panels->places, panels->entries, "sparse factors");
    visit_entries(panels, triangle, next, seen);
    return PARATIME_OK;
}

paratime_status pt_panels_open(pt_panels *panels, const pt_triangle *triangle)
{
    panels->count = triangle->positions[triangle->order - 1] / WIDTH + 1;
    panels->entries = (size_t)triangle->starts[triangle->order];
    PT_NEW(panels->starts, panels->count + 1, "sparse factors");
    uint32_t *scratch = NULL;
    PT_NEW(scratch, (1 + 2 * WIDTH) * panels->count, "sparse factors");
    const paratime_status status = lay_out(panels, triangle, scratch);
    free(scratch);
    return status;
}

void pt_panels_close(pt_panels *panels)
{
    free(panels->starts);
    free(panels->rows);
    free(panels->places);
    *panels = (pt_panels){0};
}

/* The diagonal holds reciprocals, since a solve would wait for each division. */
void pt_panels_fill(const pt_panels *panels, const double *entries, double *values)
{
    memset(values, 0, pt_panels_size(panels) * sizeof *values);
    for (size_t k = 0; k < panels->entries; k++) {
        values[panels->places[k]] = entries[k];
    }
    for (size_t p = 0; p < panels->count; p++) {
        double *square = &values[WIDTH * (size_t)panels->starts[p]];
        for (size_t k = 0; k < SQUARE; k += WIDTH + 1) {
            square[k] = square[k] != 0 ? 1 / square[k] : 0;
        }
    }
}

void pt_panels_solve_lower(const pt_panels *panels, const double *restrict values, size_t first,
                           size_t end, double *restrict x)
{
    const uint32_t *rows = panels->rows;
    for (size_t p = first; p < end; p++) {
        const double *square = &values[WIDTH * (size_t)panels->starts[p]];
        double y[WIDTH];
        for (size_t i = 0; i < WIDTH; i++) {
            y[i] = x[WIDTH * p + i];
            for (size_t j = 0; j < i; j++) {
                y[i] -= square[WIDTH * i + j] * y[j];
            }
            x[WIDTH * p + i] = y[i];
        }
        const pt_pair left = {y[0], y[1]};
        const pt_pair right = {y[2], y[3]};
        for (size_t k = panels->starts[p] + WIDTH; k < panels->starts[p + 1]; k++) {
            const double *row = &values[WIDTH * k];
            const pt_pair sum = pt_load_pair(row) * left + pt_load_pair(row + 2) * right;
            x[rows[k]] -= sum[0] + sum[1];
        }
    }
}

static inline void add_row(const double *row, double factor, pt_pair *sums)
{
    sums[0] += pt_load_pair(row) * factor;
    sums[1] += pt_load_pair(row + 2) * factor;
}

void pt_panels_solve_upper(const pt_panels *panels, const double *restrict values, size_t first,
                           size_t end, double *restrict x)
{
    const uint32_t *rows = panels->rows;
    for (size_t p = end; p-- > first;) {
        const size_t top = panels->starts[p] + WIDTH;
        /* Two sets of sums, so that an addition need not wait for the last. */
        pt_pair sums[2][2] = {{{0}}};
        size_t k = panels->starts[p + 1];
        for (; k >= top + 2; k -= 2) {
            add_row(&values[WIDTH * (k - 1)], x[rows[k - 1]], sums[0]);
            add_row(&values[WIDTH * (k - 2)], x[rows[k - 2]], sums[1]);
        }
        if (k > top) {
            add_row(&values[WIDTH * top], x[rows[top]], sums[0]);
        }
        const double *square = &values[WIDTH * top - SQUARE];
        double y[WIDTH];
        for (size_t i = WIDTH; i-- > 0;) {
            y[i] = x[WIDTH * p + i] - (sums[0][i / 2] + sums[1][i / 2])[i % 2];
            for (size_t j = WIDTH; --j > i;) {
                y[i] -= square[WIDTH * j + i] * y[j];
            }
            y[i] *= square[WIDTH * i + i];
            x[WIDTH * p + i] = y[i];
        }
    }
}
