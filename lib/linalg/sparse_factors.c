#include "linalg/sparse_factors.h"

#include <string.h>

/* The doubles of a diagonal block's factors, with their indices. One of a single unknown has none.
 */
static size_t block_size(const pt_sparse_layout *layout, size_t block)
{
    const klu_numeric *shared = layout->identity;
    return shared->LUbx[block] != NULL ? layout->parts * shared->LUsize[block] : 0;
}

/* KLU has no function to copy factors. Of the members that klu.h declares, a factorisation with
 * known pivots and no scaling writes to LUbx, Udiag, Offx and Work, and a solve only to Work. */
static paratime_status open_klu(pt_sparse_factors *factors)
{
    const pt_sparse_layout *layout = factors->layout;
    const klu_numeric *shared = layout->identity;
    const size_t blocks = (size_t)shared->nblocks;
    const size_t work = pt_divide_up(shared->worksize, sizeof(double));
    size_t total = work + layout->parts * (layout->order + (size_t)shared->nzoff);
    for (size_t block = 0; block < blocks; block++) {
        total += block_size(layout, block);
    }
    PT_NEW(factors->klu, 1, "sparse factors");
    klu_numeric *klu = factors->klu;
    *klu = *shared;
    klu->Work = klu->LUbx = NULL;
    double *next = NULL;
    PT_NEW_UNTOUCHED(next, total, "sparse factors");
    klu->Work = klu->Xwork = next;
    klu->Iwork = NULL; /* only for choosing pivots */
    klu->Udiag = next += work;
    klu->Offx = next += layout->parts * layout->order;
    next += layout->parts * (size_t)shared->nzoff;
    PT_NEW(klu->LUbx, blocks, "sparse factors");
    for (size_t block = 0; block < blocks; block++) {
        klu->LUbx[block] = next;
        next += block_size(layout, block);
    }
    return PARATIME_OK;
}

paratime_status pt_sparse_factors_open(pt_sparse_factors *factors, const pt_sparse_layout *layout)
{
    factors->layout = layout;
    PT_TRY(open_klu(factors));
    if (layout->positions == NULL) {
        return PARATIME_OK;
    }
    const size_t lower = pt_panels_size(&layout->lower);
    const size_t upper = pt_panels_size(&layout->upper);
    PT_NEW_UNTOUCHED(factors->lower, lower + upper + PT_PANEL_WIDTH * layout->lower.count,
                     "sparse factors");
    factors->upper = factors->lower + lower;
    factors->vector = factors->upper + upper;
    return pt_extracted_open(&factors->scratch, layout);
}

void pt_sparse_factors_close(pt_sparse_factors *factors)
{
    if (factors->klu != NULL) {
        free(factors->klu->Work);
        free(factors->klu->LUbx);
        free(factors->klu);
    }
    pt_extracted_close(&factors->scratch);
    free(factors->lower);
}

static void copy_layout(pt_sparse_factors *factors)
{
    const klu_numeric *shared = factors->layout->identity;
    for (size_t block = 0; block < (size_t)shared->nblocks; block++) {
        const size_t size = block_size(factors->layout, block);
        if (size > 0) {
            memcpy(factors->klu->LUbx[block], shared->LUbx[block], size * sizeof(double));
        }
    }
    factors->copied = true;
}

bool pt_sparse_factors_compute(pt_sparse_factors *factors, double *values)
{
    const pt_sparse_layout *layout = factors->layout;
    if (!factors->copied) {
        copy_layout(factors);
    }
    klu_common common;
    klu_defaults(&common);
    common.scale = -1; /* scaling the rows would only change the choice of pivots */
    if (!(layout->parts == 2 ? klu_z_refactor : klu_refactor)(
            layout->starts, layout->rows, values, layout->symbolic, factors->klu, &common)) {
        return false;
    }
    if (layout->positions == NULL) {
        return true;
    }
    /* KLU does not test a block of one unknown, and the panels would take its zero for padding. */
    for (size_t k = 0; k < layout->order; k++) {
        if (((const double *)factors->klu->Udiag)[k] == 0) {
            return false;
        }
    }
    pt_extract(layout, factors->klu, false, &factors->scratch);
    pt_panels_fill(&layout->lower, factors->scratch.entries, factors->lower);
    pt_extract(layout, factors->klu, true, &factors->scratch);
    pt_panels_fill(&layout->upper, factors->scratch.entries, factors->upper);
    return true;
}

/* Takes the terms of the solved unknowns first <= k < end out of the earlier blocks' equations. */
static void eliminate_block(const pt_sparse_factors *factors, int first, int end)
{
    const klu_numeric *klu = factors->klu;
    const uint32_t *positions = factors->layout->positions;
    const double *entries = klu->Offx;
    for (int k = first; k < end; k++) {
        const double solved = factors->vector[positions[k]];
        for (int p = klu->Offp[k]; p < klu->Offp[k + 1]; p++) {
            factors->vector[positions[klu->Offi[p]]] -= entries[p] * solved;
        }
    }
}

void pt_sparse_factors_solve(pt_sparse_factors *factors, const double *b, double *x)
{
    const pt_sparse_layout *layout = factors->layout;
    const uint32_t *positions = layout->positions;
    const int *bounds = layout->symbolic->R;
    double *vector = factors->vector;
    memset(vector, 0, PT_PANEL_WIDTH * layout->lower.count * sizeof *vector);
    for (size_t k = 0; k < layout->order; k++) {
        vector[positions[k]] = b[factors->klu->Pnum[k]];
    }
    size_t end = layout->lower.count;
    for (int block = layout->symbolic->nblocks; block-- > 0;) {
        const size_t first = positions[bounds[block]] / PT_PANEL_WIDTH;
        pt_panels_solve_lower(&layout->lower, factors->lower, first, end, vector);
        pt_panels_solve_upper(&layout->upper, factors->upper, first, end, vector);
        if (block > 0) {
            eliminate_block(factors, bounds[block], bounds[block + 1]);
        }
        end = first;
    }
    for (size_t k = 0; k < layout->order; k++) {
        x[layout->symbolic->Q[k]] = vector[positions[k]];
    }
}
