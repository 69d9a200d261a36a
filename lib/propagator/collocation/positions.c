#include "propagator/collocation/positions.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    NODES = PT_GAUSS_NODES
};

/* Marks, in place of a velocity, a component that is itself one. */
#define IS_VELOCITY SIZE_MAX

/* Whether the rows are in proportion up to rounding, while they vary by far more than that. */
static bool in_proportion(const double *slope, const double *stage)
{
    const double size = fabs(slope[NODES - 1] * stage[0]) + fabs(slope[0] * stage[NODES - 1]);
    for (size_t j = NODES - 1; j > 0; j--) {
        if (!(fabs(slope[j] * stage[0] - slope[0] * stage[j]) < 0x1p-48 * size)) {
            return false;
        }
    }
    return fabs(stage[NODES - 1] - stage[0]) > 0x1p-30 * fabs(stage[0]);
}

static bool is_free(const pt_component *component)
{
    return component->factor == 0 && component->velocity != IS_VELOCITY;
}

/* Links each free component to the one `offset` further on, if that is its velocity. */
static void link_at(size_t offset, size_t dim, const double *stages, const double *slopes,
                    pt_component *by_index)
{
    for (size_t i = 0; i < dim; i++) {
        const size_t j = i + offset < dim ? i + offset : i + offset - dim;
        if (!in_proportion(&slopes[i * NODES], &stages[j * NODES]) || !is_free(&by_index[i]) ||
            !is_free(&by_index[j])) {
            continue;
        }
        const double factor = slopes[i * NODES] / stages[j * NODES];
        if (isnormal(factor)) {
            by_index[i] = (pt_component){i, j, factor};
            by_index[j].velocity = IS_VELOCITY;
        }
    }
}

size_t pt_find_positions(size_t dim, const double *stages, const double *slopes,
                         pt_component *by_index, pt_component *order)
{
    for (size_t i = 0; i < dim; i++) {
        by_index[i] = (pt_component){.index = i};
    }
    /* The usual layouts: two halves, or body by body in one, two or three dimensions. */
    const size_t offsets[] = {dim / 2, 1, 2, 3, dim - 1};
    for (size_t k = 0; k < sizeof offsets / sizeof *offsets; k++) {
        if (offsets[k] > 0 && offsets[k] < dim) {
            link_at(offsets[k], dim, stages, slopes, by_index);
        }
    }
    size_t others = 0, positions = 0;
    for (size_t i = 0; i < dim; i++) {
        if (is_free(&by_index[i])) {
            order[others++] = by_index[i];
        } else if (by_index[i].factor != 0) {
            order[dim - ++positions] = by_index[i];
        }
    }
    for (size_t k = 0; k < positions; k++) {
        order[others + k] = (pt_component){.index = order[others + positions + k].velocity};
    }
    return positions;
}
