/* out = u + h (a row of the tableau), fused into one pass and specialised for the number of terms
 * that are not zero. Part of kernel.c, and compiled with it for each instruction set. */
#ifndef PT_PROPAGATOR_RK_KERNEL_COMBINE_H
#define PT_PROPAGATOR_RK_KERNEL_COMBINE_H

#include "base/memory.h"
#include "base/vector.h"
#include "propagator/rk/explicit.h"

#if PT_VECTOR_BYTES > 16
#include <immintrin.h>
#endif

#define UNROLL _Pragma("GCC unroll 6")
#define INLINE static inline __attribute__((always_inline))

typedef double vector __attribute__((vector_size(PT_VECTOR_BYTES), may_alias));

enum {
    WIDTH = PT_VECTOR_BYTES / sizeof(double),
    MAX_UNROLLED_TERMS = 6,
    FLAT_TURN = 4 * WIDTH, /* values in each turn of combine_flat */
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

/* Through a signed integer, which converts in one instruction. */
INLINE double steps_at(size_t step, double node)
{
    return (double)(long long)step + node;
}

/* The slopes of a row: those of its terms, or without terms, arrays `stride` apart from `first`. */
typedef struct slope_list {
    const pt_term *terms;
    const double *first;
    size_t stride;
} slope_list;

INLINE const double *slope_at(slope_list list, size_t j, bool listed)
{
    return listed ? list.terms[j].slope : list.first + j * list.stride;
}

/* A row for one vector of columns. With a constant count of terms they unroll, and all this stays
 * in registers. */
typedef struct row_in_hand {
    const double *slopes[MAX_UNROLLED_TERMS];
    vector coefficients[MAX_UNROLLED_TERMS];
} row_in_hand;

INLINE row_in_hand take_row(size_t count, bool listed, slope_list list, const double *table)
{
    row_in_hand row = {0};
    UNROLL
    for (size_t j = 0; j < MAX_UNROLLED_TERMS; j++) {
        if (j < count) {
            row.slopes[j] = slope_at(list, j, listed);
            row.coefficients[j] = load(table + j * WIDTH);
        }
    }
    return row;
}

/* Stores the vector at `i`, and returns it. */
INLINE vector combine_at(size_t count, const row_in_hand *row, slope_list list, const double *table,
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

/* With one step size for all: walks straight down, and returns the sum of what it stored. */
INLINE vector combine_flat(size_t count, bool listed, slope_list list, const double *table,
                           const double *u, size_t size, double *out)
{
    const row_in_hand row = take_row(count, listed, list, table);
    vector total = {0};
    size_t i = 0;
    for (; i + FLAT_TURN <= size; i += FLAT_TURN) {
        UNROLL
        for (size_t k = 0; k < FLAT_TURN; k += WIDTH) {
            total += combine_at(count, &row, list, table, u, i + k, out);
        }
    }
    for (; i < size; i += WIDTH) {
        total += combine_at(count, &row, list, table, u, i, out);
    }
    return total;
}

/* The same with a step size for each column, down each vector of them. */
INLINE vector combine_columns(size_t count, bool listed, slope_list list, const double *table,
                              const double *u, size_t size, size_t columns, double *out)
{
    if (columns == WIDTH) {
        return combine_flat(count, listed, list, table, u, size, out);
    }
    vector total = {0};
    for (size_t column = 0; column < columns; column += WIDTH, table += count * WIDTH) {
        const row_in_hand row = take_row(count, listed, list, table);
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

/* Functions of their own keep their coefficients out of the callers' registers, which would be
 * spilled around every callback. Only the end of a step looks at what it stored. */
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

/* The same for a short state, one value at a time. Returns whether a value may not be finite. */
INLINE bool combine_values(size_t count, bool listed, slope_list list, size_t dim, double h,
                           const double *u, double *out)
{
    double total = 0;
    size_t i = 0;
    do {
        double sum = (h * list.terms[0].weight) * slope_at(list, 0, listed)[i];
        UNROLL
        for (size_t j = 1; j < count; j++) {
            sum += (h * list.terms[j].weight) * slope_at(list, j, listed)[i];
        }
        sum = u[i] + sum;
        out[i] = sum;
        total += sum;
    } while (++i < dim);
    return !isfinite(total);
}

/* ---- A stepper's arrays, as a loop over steps holds them in registers. ----
 *
 * A chain has the shape of classical RK4: each of four stages uses only the slope before it, and
 * the weights use all. Every address then follows from these few numbers. That is much faster than
 * reading the rows: the loads of their pointers queue behind the vector stores, and everything else
 * behind them. */
typedef struct arrays {
    double *u;
    size_t stride;
    size_t size, columns;
    double h; /* of a short state */
} arrays;

/* Keeps a compiler from deriving every address in advance, only to spill them around the callback
 * and load them again. */
#define REDERIVE(in) __asm__ volatile("" : "+r"((in).u), "+r"((in).stride))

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
    if (is_short) {
        combine_values(chain ? 1 : row->term_count, !chain, list, in.size, in.h, in.u, y);
    } else if (chain) {
        combine_columns(1, false, list, table_of(in, stage), in.u, in.size, in.columns, y);
    } else {
        row->combine(row, in.size, in.columns, y);
    }
    return y;
}

/* Moves u to the end of the step. Returns true if a value is not finite, and seldom otherwise. */
INLINE bool end_step(arrays in, const pt_row *weights, bool chain, bool is_short)
{
    const slope_list list = {weights->terms, slope_of(in, 0), in.stride};
    if (is_short) {
        return combine_values(chain ? PT_CHAIN_STAGES : weights->term_count, !chain, list, in.size,
                              in.h, in.u, in.u);
    }
    if (chain) {
        return !is_finite(combine_columns(PT_CHAIN_STAGES, false, list,
                                          table_of(in, PT_CHAIN_STAGES), in.u, in.size, in.columns,
                                          in.u));
    }
    return weights->combine(weights, in.size, in.columns, in.u);
}

#endif
