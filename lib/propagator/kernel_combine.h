/* out = u + h (a row of the tableau), fused into one pass and specialised for the number of terms
 * that are not zero. Part of kernel.c, and compiled with it for each instruction set. */
#ifndef PT_PROPAGATOR_KERNEL_COMBINE_H
#define PT_PROPAGATOR_KERNEL_COMBINE_H

#include "base/memory.h"
#include "base/vector.h"
#include "propagator/explicit.h"

#if PT_VECTOR_BYTES > 16
#include <immintrin.h>
#endif

#define UNROLL _Pragma("GCC unroll 6")
#define INLINE static inline __attribute__((always_inline))

typedef double vector __attribute__((vector_size(PT_VECTOR_BYTES), may_alias));

enum {
    WIDTH = PT_VECTOR_BYTES / sizeof(double),
    MAX_UNROLLED_TERMS = 6,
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

/* Walks down each vector of columns, and returns the sum of what it stored. With a constant `count`
 * the terms unroll and their coefficients stay in registers. */
INLINE vector combine_columns(size_t count, const pt_row *row, size_t size, size_t columns,
                              double *out)
{
    const pt_term *terms = row->terms;
    const double *u = row->u;
    const double *table = row->coefficients;
    const double *slopes[MAX_UNROLLED_TERMS] = {0};
    vector coefficients[MAX_UNROLLED_TERMS] = {0};
    UNROLL
    for (size_t j = 0; j < MAX_UNROLLED_TERMS; j++) {
        slopes[j] = j < count ? terms[j].slope : NULL;
    }
    vector total = {0};
    for (size_t column = 0; column < columns; column += WIDTH, table += count * WIDTH) {
        UNROLL
        for (size_t j = 0; j < MAX_UNROLLED_TERMS; j++) {
            if (j < count) {
                coefficients[j] = load(table + j * WIDTH);
            }
        }
        size_t i = column;
        do {
            vector sum = coefficients[0] * load(slopes[0] + i);
            UNROLL
            for (size_t j = 1; j < MAX_UNROLLED_TERMS; j++) {
                if (j < count) {
                    sum += coefficients[j] * load(slopes[j] + i);
                }
            }
            for (size_t j = MAX_UNROLLED_TERMS; j < count; j++) {
                sum += load(table + j * WIDTH) * load(terms[j].slope + i);
            }
            sum = load(u + i) + sum;
            store(out + i, sum);
            total += sum;
            i += columns;
        } while (i < size);
    }
    return total;
}

/* Functions of their own keep their coefficients out of the callers' registers, which would be
 * spilled around every callback. Only the end of a step looks at what it stored. */
#define DEFINE_COMBINERS(name, count)                                                        \
    static bool stage_of_##name(const pt_row *row, size_t size, size_t columns, double *out) \
    {                                                                                        \
        combine_columns(count, row, size, columns, out);                                     \
        return false;                                                                        \
    }                                                                                        \
    static bool step_of_##name(const pt_row *row, size_t size, size_t columns, double *out)  \
    {                                                                                        \
        return !is_finite(combine_columns(count, row, size, columns, out));                  \
    }

DEFINE_COMBINERS(1, 1)
DEFINE_COMBINERS(2, 2)
DEFINE_COMBINERS(3, 3)
DEFINE_COMBINERS(4, 4)
DEFINE_COMBINERS(5, 5)
DEFINE_COMBINERS(many, pt_size_max(row->term_count, MAX_UNROLLED_TERMS))

/* Tabulates h times each weight, in the order in which the row's combiner reads them. */
static void prepare_row(pt_row *row, bool ends_step, const double *column_h, size_t columns)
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
    double *table = row->coefficients;
    for (size_t column = 0; column < columns; column += WIDTH) {
        for (size_t j = 0; j < row->term_count; j++, table += WIDTH) {
            store(table, load(column_h + column) * row->terms[j].weight);
        }
    }
}

INLINE bool combine_values(size_t count, const pt_term *terms, size_t dim, double h,
                           const double *u, double *out)
{
    double total = 0;
    for (size_t i = 0; i < dim; i++) {
        double sum = (h * terms[0].weight) * terms[0].slope[i];
        UNROLL
        for (size_t j = 1; j < count; j++) {
            sum += (h * terms[j].weight) * terms[j].slope[i];
        }
        sum = u[i] + sum;
        out[i] = sum;
        total += sum;
    }
    return !isfinite(total);
}

/* A combiner for a short state, one value at a time. */
INLINE bool combine_short(const pt_row *row, size_t dim, double h, const double *u, double *out)
{
    switch (row->term_count) {
    case 1:
        return combine_values(1, row->terms, dim, h, u, out);
    case 4:
        return combine_values(4, row->terms, dim, h, u, out);
    default:
        return combine_values(row->term_count, row->terms, dim, h, u, out);
    }
}

#endif
