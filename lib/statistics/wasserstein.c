/* The 1-Wasserstein distance on the line. */
#include <paratime/statistics.h>

#include "base/float_env.h"
#include "base/memory.h"
#include "base/vector.h"

static int compare(const void *left, const void *right)
{
    const double a = *(const double *)left;
    const double b = *(const double *)right;
    return (a > b) - (a < b);
}

static void sort_component(const double *values, size_t count, size_t stride, double *sorted)
{
    for (size_t i = 0; i < count; i++) {
        sorted[i] = values[i * stride];
    }
    qsort(sorted, count, sizeof *sorted, compare);
}

/* Kahan's compensated sum, whose accuracy does not fall with its length. */
typedef struct sum {
    double value, excess;
} sum;

static void add(sum *total, double term)
{
    const double corrected = term - total->excess;
    const double value = total->value + corrected;
    total->excess = (value - total->value) - corrected;
    total->value = value;
}

/* Adds `share` of the cost of moving the sorted sample a onto the sorted sample b, with both scaled
 * by `scale`. Each value of a carries nb units of mass and each of b carries na, so that the
 * bookkeeping is exact. */
static void add_transport(const double *a, size_t na, const double *b, size_t nb, double scale,
                          double share, sum *total)
{
    const double unit = share / ((double)na * (double)nb);
    size_t left_in_a = nb;
    size_t left_in_b = na;
    for (size_t i = 0, j = 0; i < na;) {
        const size_t moved = pt_size_min(left_in_a, left_in_b);
        add(total, fabs(scale * a[i] - scale * b[j]) * ((double)moved * unit));
        left_in_a -= moved;
        left_in_b -= moved;
        if (left_in_a == 0) {
            i++;
            left_in_a = nb;
        }
        if (left_in_b == 0) {
            j++;
            left_in_b = na;
        }
    }
}

static double largest_magnitude(size_t count, const double *values)
{
    double largest = 0;
    for (size_t i = 0; i < count; i++) {
        largest = fabs(values[i]) > largest ? fabs(values[i]) : largest;
    }
    return largest;
}

static paratime_status check_sample(const char *caller, const char *name, const double *values,
                                    size_t count, size_t dim)
{
    PT_REQUIRE_IN(caller, count > 0, "n%s is 0; a sample needs at least one value", name);
    PT_REQUIRE_IN(caller, pt_size_product(count, dim) <= PT_MAX_BYTES / sizeof(double),
                  "n%s is %zu; no array is that large", name, count);
    return pt_check_finite(caller, name, count * dim, values);
}

static paratime_status mean_distance(const char *caller, const double *a, size_t na,
                                     const double *b, size_t nb, size_t dim, double *distance)
{
    PT_REQUIRE_IN(caller, distance != NULL, "distance is NULL");
    PT_TRY(pt_check_dim(caller, dim));
    PT_TRY(check_sample(caller, "a", a, na, dim));
    PT_TRY(check_sample(caller, "b", b, nb, dim));
    double *sorted = NULL;
    PT_NEW(sorted, na + nb, "the sorted samples");

    /* A power of two keeps differences from overflowing, and tiny terms from underflowing. */
    const double largest = fmax(largest_magnitude(na * dim, a), largest_magnitude(nb * dim, b));
    const double scale = largest > 0x1p1020 ? 0x1p-3 : largest < 0x1p-500 ? 0x1p500 : 1;
    sum total = {0};
    for (size_t i = 0; i < dim; i++) {
        sort_component(a + i, na, dim, sorted);
        sort_component(b + i, nb, dim, sorted + na);
        add_transport(sorted, na, sorted + na, nb, scale, 1 / (double)dim, &total);
    }
    free(sorted);
    *distance = total.value / scale;
    return PARATIME_OK;
}

paratime_status paratime_wasserstein(const double *a, size_t na, const double *b, size_t nb,
                                     double *distance)
{
    PT_HOLD_TRAPS();
    return mean_distance(__func__, a, na, b, nb, 1, distance);
}

paratime_status paratime_mean_wasserstein(const double *a, size_t na, const double *b, size_t nb,
                                          size_t dim, double *distance)
{
    PT_HOLD_TRAPS();
    return mean_distance(__func__, a, na, b, nb, dim, distance);
}
