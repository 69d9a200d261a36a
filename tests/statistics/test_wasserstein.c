#include <float.h>

#include "support/check.h"

static double w1(const double *a, size_t na, const double *b, size_t nb)
{
    double found = NAN;
    assert_ok(paratime_wasserstein(a, na, b, nb, &found));
    return found;
}

static double fraction_up_to(double x, const double *sample, size_t count)
{
    size_t below = 0;
    for (size_t i = 0; i < count; i++) {
        below += sample[i] <= x;
    }
    return (double)below / (double)count;
}

TEST(distance_is_the_area_between_the_distribution_functions)
{
    uint64_t seed = 1;
    for (int trial = 0; trial < 200; trial++) {
        /* Whole numbers give ties, and distribution functions that are constant between them. */
        double values[60];
        for (size_t i = 0; i < COUNT(values); i++) {
            values[i] = floor(20 * uniform(&seed)) - 10;
        }
        const double *a = values, *b = values + 30;
        const size_t na = 1 + (size_t)(30 * uniform(&seed)), nb = 1 + (size_t)(30 * uniform(&seed));
        double area = 0;
        for (int x = -10; x < 10; x++) {
            area += fabs(fraction_up_to(x, a, na) - fraction_up_to(x, b, nb));
        }
        assert_near(w1(a, na, b, nb), area, 1e-13);
        assert_true(w1(a, na, b, nb) == w1(b, nb, a, na));
    }
}

TEST(order_and_repetition_change_nothing_and_the_input_is_left_alone)
{
    double a[] = {3, -1, 2};
    const double before[] = {3, -1, 2}, twice[] = {2, 2, 3, -1, -1, 3};
    assert_true(w1(a, 3, twice, 6) == 0);
    assert_same_bits(a, before, 3);
}

TEST(a_long_shifted_sample_keeps_full_accuracy)
{
    const size_t count = 200000;
    double *a = malloc(2 * count * sizeof *a), *b = a + count;
    uint64_t seed = 2;
    for (size_t i = 0; i < count; i++) {
        a[i] = floor(1e6 * uniform(&seed));
        b[count - 1 - i] = a[i] + 3;
    }
    assert_near(w1(a, count, b, count), 3, 2e-15);
    free(a);
}

TEST(only_a_distance_that_overflows_is_infinite)
{
    const double low[] = {-DBL_MAX, -DBL_MAX, -DBL_MAX, -DBL_MAX};
    const double mixed[] = {-DBL_MAX, DBL_MAX, -DBL_MAX, -DBL_MAX};
    assert_true(w1(low, 4, mixed, 4) == DBL_MAX / 2);
    assert_true(w1(mixed, 4, mixed, 4) == 0);
    assert_true(w1(low, 1, mixed + 1, 1) == INFINITY);
    const double tiny[] = {DBL_TRUE_MIN, DBL_TRUE_MIN, DBL_TRUE_MIN}, zero = 0;
    assert_true(w1(tiny, 3, &zero, 1) == DBL_TRUE_MIN);
}

TEST(trajectories_give_the_mean_over_their_components)
{
    const double a[] = {0, 10, 1, 30, 2, 20}, b[] = {1, 20};
    double mean = NAN;
    assert_ok(paratime_mean_wasserstein(a, 3, b, 1, 2, &mean));
    assert_near(mean, (2.0 / 3 + 20.0 / 3) / 2, 1e-15);
}

TEST(bad_samples_are_named)
{
    const double good[] = {1, 2}, bad[] = {1, NAN, INFINITY};
    double found = 7;
    assert_refused(paratime_wasserstein(good, 0, good, 2, &found), "na is 0");
    assert_refused(paratime_wasserstein(good, 2, NULL, 2, &found), "b is NULL");
    assert_refused(paratime_wasserstein(good, 2, bad, 2, &found), "b[1]");
    assert_refused(paratime_wasserstein(bad + 2, 1, good, 2, &found), "a[0] is inf");
    assert_refused(paratime_wasserstein(good, 2, good, SIZE_MAX, &found), "nb is");
    assert_refused(paratime_wasserstein(good, 2, good, 2, NULL), "distance is NULL");
    assert_refused(paratime_mean_wasserstein(good, 1, good, 1, 0, &found), "dim");
    assert_true(found == 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(distance_is_the_area_between_the_distribution_functions),
        cmocka_unit_test(order_and_repetition_change_nothing_and_the_input_is_left_alone),
        cmocka_unit_test(a_long_shifted_sample_keeps_full_accuracy),
        cmocka_unit_test(only_a_distance_that_overflows_is_infinite),
        cmocka_unit_test(trajectories_give_the_mean_over_their_components),
        cmocka_unit_test(bad_samples_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
