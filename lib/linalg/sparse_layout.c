#include "linalg/sparse_layout.h"

#include <pthread.h>
#include <string.h>

enum {
    /* Panels are used up to this many values for each entry of the factors. With 1.2 to 1.4, on
     * grids, a solve took a third of KLU's time. With 2.5, on a line, it gained a tenth. */
    MAX_PADDING = 2,
};

static paratime_status klu_failure(const pt_sparse_layout *layout, const klu_common *common)
{
    return common->status == KLU_OUT_OF_MEMORY
               ? PT_FAIL(PARATIME_ERR_MEMORY, "out of memory: KLU cannot allocate sparse factors")
               : PT_FAIL(PARATIME_ERR_ARGUMENT,
                         "KLU failed with status %d on a matrix of order %zu; use "
                         "paratime_problem_set_matrix_free",
                         common->status, layout->order);
}

static paratime_status lay_out_columns(pt_sparse_layout *layout)
{
    const pt_pattern *pattern = layout->pattern;
    const size_t dim = pattern->order;
    PT_NEW(layout->starts, layout->order + 1, "a sparse matrix");
    PT_NEW(layout->rows, layout->stages * layout->stages * (pattern->count + dim),
           "a sparse matrix");
    int count = 0;
    for (size_t column = 0; column < layout->order; column++) {
        const size_t j = column % dim;
        for (size_t offset = 0; offset < layout->order; offset += dim) {
            layout->rows[count++] = (int)(offset + j);
            for (size_t p = pattern->column_starts[j]; p < pattern->column_starts[j + 1]; p++) {
                if (pattern->rows[p] != j) {
                    layout->rows[count++] = (int)(offset + pattern->rows[p]);
                }
            }
        }
        layout->starts[column + 1] = count;
    }
    return PARATIME_OK;
}

static paratime_status new_layout(pt_sparse_layout **out, const pt_pattern *pattern, size_t stages,
                                  size_t parts)
{
    PT_NEW(*out, 1, "a sparse factorisation");
    **out = (pt_sparse_layout){pattern, stages, stages * pattern->order, .parts = parts};
    return lay_out_columns(*out);
}

static void drop_panels(pt_sparse_layout *layout)
{
    pt_panels_close(&layout->lower);
    pt_panels_close(&layout->upper);
    free(layout->positions);
    layout->positions = NULL;
}

static void destroy(pt_sparse_layout *layout)
{
    if (layout != NULL) {
        klu_common common;
        klu_defaults(&common);
        (layout->parts == 2 ? klu_z_free_numeric : klu_free_numeric)(&layout->identity, &common);
        klu_free_symbolic(&layout->symbolic, &common);
        drop_panels(layout);
        free(layout->starts);
        free(layout->rows);
        free(layout);
    }
}

/* KLU orders by AMD. On a grid of 127 x 127, CHOLMOD's nested dissection saved 8% of the entries,
 * and took longer than a factorisation. */
static paratime_status find_elimination(pt_sparse_layout *layout, pt_pattern *pattern)
{
    klu_common common;
    klu_defaults(&common);
    const klu_symbolic *symbolic = layout->symbolic =
        klu_analyze((int)layout->order, layout->starts, layout->rows, &common);
    if (symbolic == NULL) {
        return klu_failure(layout, &common);
    }
    for (size_t k = 0; k < layout->order; k++) {
        pattern->elimination[k] = (size_t)symbolic->Q[k];
    }
    pattern->factor_entries = symbolic->lnz + symbolic->unz + symbolic->nzoff;
    pattern->factor_flops = symbolic->est_flops;
    return PARATIME_OK;
}

paratime_status pt_sparse_layout_analyse(pt_pattern *pattern)
{
    pt_sparse_layout *layout = NULL;
    paratime_status status = new_layout(&layout, pattern, 1, 1);
    if (status == PARATIME_OK) {
        status = find_elimination(layout, pattern);
    }
    destroy(layout);
    return status;
}

/* The stages of one unknown are eliminated together. */
static paratime_status order_stages(pt_sparse_layout *layout, klu_common *common)
{
    const pt_pattern *pattern = layout->pattern;
    int *permutation = NULL;
    PT_NEW(permutation, layout->order, "a sparse factorisation");
    for (size_t k = 0; k < layout->order; k++) {
        permutation[k] =
            (int)(k % layout->stages * pattern->order + pattern->elimination[k / layout->stages]);
    }
    layout->symbolic = klu_analyze_given((int)layout->order, layout->starts, layout->rows,
                                         permutation, permutation, common);
    free(permutation);
    return layout->symbolic != NULL ? PARATIME_OK : klu_failure(layout, common);
}

/* The identity has its pivots on the diagonal, and KLU makes room for its stored zeros too. */
static paratime_status factorise_identity(pt_sparse_layout *layout)
{
    klu_common common;
    klu_defaults(&common);
    common.scale = -1;
    PT_TRY(order_stages(layout, &common));
    const int *starts = layout->starts;
    double *values = NULL;
    PT_NEW(values, layout->parts * (size_t)starts[layout->order], "a sparse matrix");
    for (size_t k = 0; k < layout->order; k++) {
        const size_t length = (size_t)(starts[k + 1] - starts[k]) / layout->stages;
        values[layout->parts * ((size_t)starts[k] + k / layout->pattern->order * length)] = 1;
    }
    layout->identity = (layout->parts == 2 ? klu_z_factor : klu_factor)(
        layout->starts, layout->rows, values, layout->symbolic, &common);
    free(values);
    return layout->identity != NULL ? PARATIME_OK : klu_failure(layout, &common);
}

paratime_status pt_extracted_open(pt_extracted *extracted, const pt_sparse_layout *layout)
{
    const size_t most = pt_size_max((size_t)layout->identity->lnz, (size_t)layout->identity->unz);
    PT_NEW_UNTOUCHED(extracted->starts, layout->order + 1 + most, "sparse factors");
    extracted->rows = extracted->starts + layout->order + 1;
    PT_NEW_UNTOUCHED(extracted->entries, most, "sparse factors");
    return PARATIME_OK;
}

void pt_extracted_close(pt_extracted *extracted)
{
    free(extracted->starts);
    free(extracted->entries);
}

void pt_extract(const pt_sparse_layout *layout, klu_numeric *factors, bool upper,
                const pt_extracted *extracted)
{
    const pt_extracted none = {0};
    const pt_extracted *l = upper ? &none : extracted;
    const pt_extracted *u = upper ? extracted : &none;
    klu_common common;
    klu_defaults(&common);
    klu_extract(factors, layout->symbolic, l->starts, l->rows, l->entries, u->starts, u->rows,
                u->entries, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &common);
}

static paratime_status open_panels(pt_sparse_layout *layout, pt_extracted *scratch)
{
    PT_TRY(pt_extracted_open(scratch, layout));
    pt_triangle triangle = {false, layout->order, scratch->starts, scratch->rows,
                            layout->positions};
    pt_extract(layout, layout->identity, false, scratch);
    PT_TRY(pt_panels_open(&layout->lower, &triangle));
    triangle.upper = true;
    pt_extract(layout, layout->identity, true, scratch);
    return pt_panels_open(&layout->upper, &triangle);
}

static paratime_status lay_out_panels(pt_sparse_layout *layout)
{
    const size_t most =
        MAX_PADDING * ((size_t)layout->identity->lnz + (size_t)layout->identity->unz);
    const int *bounds = layout->symbolic->R;
    PT_NEW(layout->positions, layout->order, "sparse factors");
    size_t next = 0;
    for (int block = 0; block < layout->symbolic->nblocks; block++) {
        for (int k = bounds[block]; k < bounds[block + 1]; k++) {
            layout->positions[k] = (uint32_t)next++;
        }
        next = pt_round_up(next, PT_PANEL_WIDTH);
    }
    /* The squares on the diagonal may be too many already. If not, 32 bits can count the rest. */
    bool padded = next * PT_PANEL_WIDTH * 2 > most;
    if (!padded) {
        pt_extracted scratch = {0};
        const paratime_status status = open_panels(layout, &scratch);
        pt_extracted_close(&scratch);
        PT_TRY(status);
        padded = pt_panels_size(&layout->lower) + pt_panels_size(&layout->upper) > most;
    }
    if (padded) {
        drop_panels(layout);
    }
    return PARATIME_OK;
}

static paratime_status make(pt_sparse_layout **out, const pt_pattern *pattern, size_t stages,
                            size_t parts)
{
    PT_TRY(new_layout(out, pattern, stages, parts));
    PT_TRY(factorise_identity(*out));
    return parts == 1 ? lay_out_panels(*out) : PARATIME_OK;
}

/* ---- The list of those in use. ---- */

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pt_sparse_layout *in_use;

static void lock_list(void)
{
    pthread_mutex_lock(&lock);
}

static void unlock_list(void)
{
    pthread_mutex_unlock(&lock);
}

/* The child of a fork must not inherit the lock from a thread that it does not have. */
static void prepare_for_forks(void)
{
    pthread_atfork(lock_list, unlock_list, unlock_list);
}

static pt_sparse_layout *share(const pt_pattern *pattern, size_t stages, size_t parts)
{
    lock_list();
    pt_sparse_layout *layout = in_use;
    while (layout != NULL &&
           (layout->pattern != pattern || layout->stages != stages || layout->parts != parts)) {
        layout = layout->next;
    }
    if (layout != NULL) {
        layout->users++;
    }
    unlock_list();
    return layout;
}

/* Two threads may make the same layout at once. Each then keeps its own. */
paratime_status pt_sparse_layout_acquire(pt_sparse_layout **out, const pt_pattern *pattern,
                                         size_t stages, size_t parts)
{
    pthread_once(&once, prepare_for_forks);
    *out = share(pattern, stages, parts);
    if (*out != NULL) {
        return PARATIME_OK;
    }
    pt_sparse_layout *layout = NULL;
    const paratime_status status = make(&layout, pattern, stages, parts);
    if (status != PARATIME_OK) {
        destroy(layout);
        return status;
    }
    lock_list();
    layout->users = 1;
    layout->next = in_use;
    in_use = *out = layout;
    unlock_list();
    return PARATIME_OK;
}

void pt_sparse_layout_release(pt_sparse_layout *layout)
{
    if (layout == NULL) {
        return;
    }
    lock_list();
    const bool last = --layout->users == 0;
    if (last) {
        pt_sparse_layout **link = &in_use;
        while (*link != layout) {
            link = &(*link)->next;
        }
        *link = layout->next;
    }
    unlock_list();
    if (last) {
        destroy(layout);
    }
}
