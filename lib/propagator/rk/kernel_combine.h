/* out = u + h (a row of the tableau), fused into one pass and specialised for the number of terms
 * that are not zero. Part of kernel.c, and compiled with it for each instruction set. */
#ifndef PT_PROPAGATOR_RK_KERNEL_COMBINE_H
#define PT_PROPAGATOR_RK_KERNEL_COMBINE_H

#include "base/memory.h"
#include "base/vector.h"
#include "propagator/rk/explicit_stepper.h"

#if PT_VECTOR_BYTES > 16
#include <immintrin.h>
#endif

#define UNROLL _Pragma("GCC unroll 6")
#define INLINE static inline __attribute__((always_inline))

typedef double vector __attribute__((vector_size(PT_VECTOR_BYTES), may_alias));

enum {
    WIDTH = PT_VECTOR_BYTES / sizeof(double), /* values in a vector */
    MAX_UNROLLED_TERMS = 6,                   /* terms of a row that are kept in registers */
    BLOCK_VALUES = 4,                         /* of a short state that are combined together */
    FLAT_UNROLL = 4 * WIDTH,                  /* values in each iteration of combine_flat */
};

INLINE vector load(const double *from)
{
    return *(const vector *)from;
}

INLINE void store(double *to, vector value)
{
    *(vector *)to = value;
}

INLINE bool is_finite(vector v)
{
    v *= 0;
#if PT_VECTOR_BYTES == 64
    return _mm512_cmp_pd_mask(v, v, _CMP_UNORD_Q) == 0;
#elif PT_VECTOR_BYTES == 32
    return _mm256_movemask_pd(_mm256_cmp_pd(v, v, _CMP_UNORD_Q)) == 0;
#else
    return v[0] + v[1] == 0;
#endif
}

/* step + node. The cast goes through a signed integer, which converts in one instruction. */
INLINE double steps_at(size_t step, double node)
{
    return (double)(long long)step + node;
}

/* Where the slopes of a row are. Functions that take a list also take the constant `listed`: if it
 * is true they read the addresses from `terms`, and otherwise compute them, which is faster. */
typedef struct slope_list {
    const pt_term *terms; /* the row's terms */
    const double *first;  /* the first slope, if not listed */
    size_t stride;        /* from one slope to the next, if not listed */
} slope_list;

INLINE const double *slope_at(slope_list list, size_t j, bool listed)
{
    return listed ? list.terms[j].slope : list.first + j * list.stride;
}

/* A row's terms for one vector of columns. If their number is a constant, the loops over them
 * unroll and this struct stays in registers. */
typedef struct loaded_row {
    const double *slopes[MAX_UNROLLED_TERMS]; /* the array of each term */
    vector coefficients[MAX_UNROLLED_TERMS];  /* h times its weight */
} loaded_row;

INLINE loaded_row load_row(size_t count, bool listed, slope_list list, const double *table)
{
    loaded_row row = {0};
    UNROLL
    for (size_t j = 0; j < MAX_UNROLLED_TERMS; j++) {
        if (j < count) {
            row.slopes[j] = slope_at(list, j, listed);
            row.coefficients[j] = load(table + j * WIDTH);
        }
    }
    return row;
}

/* Computes the vector of `out` at offset i, stores it, and returns it. */
INLINE vector combine_at(size_t count, const loaded_row *row, slope_list list, const double *table,
                         const double *u, size_t i, double *out)
{
    vector sum = row->coefficients[0] * load(row->slopes[0] + i);
    UNROLL
    for (size_t j = 1; j < MAX_UNROLLED_TERMS; j++) {
        if (j < count) {
            sum += row->coefficients[j] * load(row->slopes[j] + i);
        }
    }
    for (size_t j = MAX_UNROLLED_TERMS; j < count; j++) {
        sum += load(table + j * WIDTH) * load(list.terms[j].slope + i);
    }
    sum = load(u + i) + sum;
    store(out + i, sum);
    return sum;
}

/* Computes `out` in one linear pass, for columns that all have the same step size. Returns the sum
 * of the results, which is not finite if any of them is not. */
INLINE vector combine_flat(size_t count, bool listed, slope_list list, const double *table,
                           const double *u, size_t size, double *out)
{
    const loaded_row row = load_row(count, listed, list, table);
    vector total = {0};
    size_t i = 0;
    for (; i + FLAT_UNROLL <= size; i += FLAT_UNROLL) {
        UNROLL
        for (size_t k = 0; k < FLAT_UNROLL; k += WIDTH) {
            total += combine_at(count, &row, list, table, u, i + k, out);
        }
    }
    for (; i < size; i += WIDTH) {
        total += combine_at(count, &row, list, table, u, i, out);
    }
    return total;
}

/* The same with a step size for each column: one pass down each vector of columns. */
INLINE vector combine_columns(size_t count, bool listed, slope_list list, const double *table,
                              const double *u, size_t size, size_t columns, double *out)
{
    if (columns == WIDTH) {
        return combine_flat(count, listed, list, table, u, size, out);
    }
    vector total = {0};
    for (size_t column = 0; column < columns; column += WIDTH, table += count * WIDTH) {
        const loaded_row row = load_row(count, listed, list, table);
        size_t i = column;
        do {
            total += combine_at(count, &row, list, table, u, i, out);
            i += columns;
        } while (i < size);
    }
    return total;
}

INLINE vector combine_row(size_t count, const pt_row *row, size_t size, size_t columns, double *out)
{
    return combine_columns(count, true, (slope_list){.terms = row->terms}, row->coefficients,
                           row->u, size, columns, out);
}

/* The pt_combiner functions. Inlined, their coefficients would take registers that the caller must
 * spill around every callback. Only those that end a step check that their results are finite. */
#define DEFINE_COMBINERS(name, count)                                                        \
    static bool stage_of_##name(const pt_row *row, size_t size, size_t columns, double *out) \
    {                                                                                        \
        combine_row(count, row, size, columns, out);                                         \
        return false;                                                                        \
    }                                                                                        \
    static bool step_of_##name(const pt_row *row, size_t size, size_t columns, double *out)  \
    {                                                                                        \
        return !is_finite(combine_row(count, row, size, columns, out));                      \
    }

DEFINE_COMBINERS(1, 1)
DEFINE_COMBINERS(2, 2)
DEFINE_COMBINERS(3, 3)
DEFINE_COMBINERS(4, 4)
DEFINE_COMBINERS(5, 5)
DEFINE_COMBINERS(many, pt_size_max(row->term_count, MAX_UNROLLED_TERMS))

/* Tabulates h times each weight, in the order in which the row's combiner reads them. Returns the
 * end of the table. */
static double *prepare_row(pt_row *row, bool ends_step, const double *column_h, size_t columns,
                           double *table)
{
    static const pt_combiner combiners[MAX_UNROLLED_TERMS + 1][2] = {
        {NULL, NULL},
        {stage_of_1, step_of_1},
        {stage_of_2, step_of_2},
        {stage_of_3, step_of_3},
        {stage_of_4, step_of_4},
        {stage_of_5, step_of_5},
        {stage_of_many, step_of_many},
    };
    row->combine = combiners[pt_size_min(row->term_count, MAX_UNROLLED_TERMS)][ends_step];
    row->coefficients = table;
    for (size_t column = 0; column < columns; column += WIDTH) {
        for (size_t j = 0; j < row->term_count; j++, table += WIDTH) {
            store(table, load(column_h + column) * row->terms[j].weight);
        }
    }
    return table;
}

/* out = u + h (a chain's first `count` slopes of the list) for a short state, one value at a time.
 * Returns whether a result may be NaN or infinite. */
INLINE bool combine_values(size_t count, slope_list list, size_t dim, double h, const double *u,
                           double *out)
{
    double total = 0;
    size_t i = 0;
    do {
        double sum = (h * list.terms[0].weight) * slope_at(list, 0, false)[i];
        UNROLL
        for (size_t j = 1; j < count; j++) {
            sum += (h * list.terms[j].weight) * slope_at(list, j, false)[i];
        }
        sum = u[i] + sum;
        out[i] = sum;
        total += sum;
    } while (++i < dim);
    return !isfinite(total);
}

/* The constant `width` values from `first` on, in one pass over the row. Returns their sum. */
INLINE double combine_block(size_t width, const pt_row *row, size_t first, double h,
                            const double *u, double *out)
{
    const pt_term *term = row->terms;
    const pt_term *const end = term + row->term_count;
    double sums[BLOCK_VALUES];
    UNROLL
    for (size_t k = 0; k < width; k++) {
        sums[k] = (h * term->weight) * pt_load_alone(&term->slope[first + k]);
    }
    while (++term < end) {
        UNROLL
        for (size_t k = 0; k < width; k++) {
            sums[k] += (h * term->weight) * pt_load_alone(&term->slope[first + k]);
        }
    }
    double total = 0;
    UNROLL
    for (size_t k = 0; k < width; k++) {
        out[first + k] = pt_load_alone(&u[first + k]) + sums[k];
        total += out[first + k];
    }
    return total;
}

/* combine_values for any row. Most of its time would go to reading the terms once for each value.
 */
INLINE bool combine_blocks(const pt_row *row, size_t dim, double h, const double *u, double *out)
{
    double total = 0;
    size_t i = 0;
    for (; i + BLOCK_VALUES <= dim; i += BLOCK_VALUES) {
        total += combine_block(BLOCK_VALUES, row, i, h, u, out);
    }
    if (dim - i == 3) {
        total += combine_block(3, row, i, h, u, out);
    } else if (dim - i == 2) {
        total += combine_block(2, row, i, h, u, out);
    } else if (dim - i == 1) {
        total += combine_block(1, row, i, h, u, out);
    }
    return !isfinite(total);
}

/* ---- Stages and steps. ----
 *
 * A chain is a tableau with the shape of classical RK4: each of four stages uses only the slope
 * before it, and the weights use all four. Its addresses can be computed from a few numbers that
 * stay in registers. That is much faster than reading them from the rows, since those loads would
 * wait behind the vector stores.
 *
 * `chain` and `is_short` (one job, of fewer than PT_SHORT_VECTOR values) are constants at each
 * call, so that each case compiles to its own loop. */

/* The layout of a stepper's arrays, copied so that it can stay in registers. */
typedef struct arrays {
    double *u;      /* as in pt_explicit_stepper */
    size_t stride;  /* from one array to the next */
    size_t size;    /* the values in each array */
    size_t columns; /* after how many values the step sizes repeat */
    double h;       /* the step size; used only for a short state */
} arrays;

/* Stops the compiler from computing every address in advance, which would make it spill them around
 * the callback and load them again. */
#define RECOMPUTE_ADDRESSES(in) __asm__ volatile("" : "+r"((in).u), "+r"((in).stride))

INLINE double *slope_of(arrays in, size_t stage)
{
    return in.u + (2 + stage) * in.stride;
}

/* The coefficients of a chain's row 1..PT_CHAIN_STAGES. */
INLINE const double *table_of(arrays in, size_t row)
{
    return slope_of(in, PT_CHAIN_STAGES) + (row - 1) * in.columns;
}

/* Computes the input of a stage, and returns it. */
INLINE const double *stage_input(arrays in, const pt_row *row, size_t stage, bool chain,
                                 bool is_short)
{
    double *y = in.u + in.stride;
    if (chain ? stage == 0 : row->term_count == 0) {
        return in.u;
    }
    const slope_list list = {row->terms, slope_of(in, stage - 1), 0};
    if (is_short && chain) {
        combine_values(1, list, in.size, in.h, in.u, y);
    } else if (is_short) {
        combine_blocks(row, in.size, in.h, in.u, y);
    } else if (chain) {
        combine_columns(1, false, list, table_of(in, stage), in.u, in.size, in.columns, y);
    } else {
        row->combine(row, in.size, in.columns, y);
    }
    return y;
}

/* Moves u to the end of the step. Returns whether a value may be NaN or infinite. */
INLINE bool end_step(arrays in, const pt_row *weights, bool chain, bool is_short)
{
    const slope_list list = {weights->terms, slope_of(in, 0), in.stride};
    if (is_short) {
        return chain ? combine_values(PT_CHAIN_STAGES, list, in.size, in.h, in.u, in.u)
                     : combine_blocks(weights, in.size, in.h, in.u, in.u);
    }
    if (chain) {
        return !is_finite(combine_columns(PT_CHAIN_STAGES, false, list,
                                          table_of(in, PT_CHAIN_STAGES), in.u, in.size, in.columns,
                                          in.u));
    }
    return weights->combine(weights, in.size, in.columns, in.u);
}

#endif
