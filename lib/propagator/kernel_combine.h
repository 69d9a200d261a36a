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

#define UNROLL _Pragma("GCC unroll 8")
#define INLINE static inline __attribute__((always_inline))

typedef double vector __attribute__((vector_size(PT_VECTOR_BYTES), may_alias));

enum {
    WIDTH = PT_VECTOR_BYTES / sizeof(double),
    MAX_UNROLLED_TERMS = 6,
    WIDE_STRIP = 4, /* vectors */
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

/* Walks down strips of `strip` vectors, and returns the sum of what it stored. With constants for
 * `count` and `strip` the inner loops unroll and a strip's coefficients stay in registers. */
INLINE vector combine_strips(size_t count, size_t strip, const pt_row *row, size_t size,
                             size_t columns, double *out)
{
    const size_t unrolled = pt_size_min(count, MAX_UNROLLED_TERMS);
    const pt_term *terms = row->terms;
    const double *u = row->u;
    const double *slopes[MAX_UNROLLED_TERMS] = {0};
    UNROLL
    for (size_t j = 0; j < unrolled; j++) {
        slopes[j] = terms[j].slope;
    }
    const double *table = row->coefficients;
    vector total = {0};
    size_t column = 0;
    do {
        vector coefficients[WIDE_STRIP][MAX_UNROLLED_TERMS] = {0};
        UNROLL
        for (size_t n = 0; n < strip * unrolled; n++) {
            coefficients[n / unrolled][n % unrolled] =
                load(table + (n / unrolled * count + n % unrolled) * WIDTH);
        }
        size_t first = column;
        do {
            UNROLL
            for (size_t v = 0; v < strip; v++) {
                const size_t i = first + v * WIDTH;
                vector sum = coefficients[v][0] * load(slopes[0] + i);
                UNROLL
                for (size_t j = 1; j < unrolled; j++) {
                    sum += coefficients[v][j] * load(slopes[j] + i);
                }
                for (size_t j = unrolled; j < count; j++) {
                    sum += load(table + (v * count + j) * WIDTH) * load(terms[j].slope + i);
                }
                sum = load(u + i) + sum;
                store(out + i, sum);
                total += sum;
            }
            first += columns;
        } while (first < size);
        table += strip * count * WIDTH;
        column += strip * WIDTH;
    } while (column < columns);
    return total;
}

/* Functions of their own keep their coefficients out of the callers' registers, which would be
 * spilled around every callback. Only the end of a step looks at what it stored. */
#define DEFINE_COMBINERS(name, count, strip)                                                 \
    static bool stage_of_##name(const pt_row *row, size_t size, size_t columns, double *out) \
    {                                                                                        \
        combine_strips(count, strip, row, size, columns, out);                               \
        return false;                                                                        \
    }                                                                                        \
    static bool step_of_##name(const pt_row *row, size_t size, size_t columns, double *out)  \
    {                                                                                        \
        return !is_finite(combine_strips(count, strip, row, size, columns, out));            \
    }

DEFINE_COMBINERS(1_wide, 1, WIDE_STRIP)
DEFINE_COMBINERS(1, 1, 1)
DEFINE_COMBINERS(2, 2, 1)
DEFINE_COMBINERS(3, 3, 1)
DEFINE_COMBINERS(4, 4, 1)
DEFINE_COMBINERS(5, 5, 1)
DEFINE_COMBINERS(many, pt_size_max(row->term_count, MAX_UNROLLED_TERMS), 1)

/* Picks the row's combiner, and tabulates h times each weight in the order in which it reads them.
 */
static void prepare_row(pt_row *row, bool ends_step, const double *column_h, size_t columns)
{
    static const pt_combiner combiners[][2] = {
        {stage_of_1_wide, step_of_1_wide}, {stage_of_1, step_of_1}, {stage_of_2, step_of_2},
        {stage_of_3, step_of_3},           {stage_of_4, step_of_4}, {stage_of_5, step_of_5},
        {stage_of_many, step_of_many},
    };
    const bool wide = row->term_count == 1 && columns % ((size_t)WIDE_STRIP * WIDTH) == 0;
    row->combine =
        combiners[wide ? 0 : pt_size_min(row->term_count, MAX_UNROLLED_TERMS)][ends_step];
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
