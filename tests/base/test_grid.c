#include "support/check.h"

#include "base/grid.h"
#include "base/vector.h"

TEST(a_step_of_one_over_n_gives_n_steps)
{
    for (size_t n = 1; n < 20000; n++) {
        assert_int_equal(pt_step_count(0, 1, 1 / (double)n), n);
        assert_int_equal(pt_step_count(1e6 + 1, 1e6, 1 / (double)n), n);
    }
}

TEST(a_step_that_does_not_divide_the_span_gives_one_more)
{
    assert_int_equal(pt_step_count(0, 1, 0.3), 4);
    assert_int_equal(pt_step_count(0, 1, 0.1 * (1 - 1e-13)), 11);
    assert_int_equal(pt_step_count(0, 1e-300, 1), 1);
    assert_int_equal(pt_step_count(1e15, 1e15 + 1, 0.01), 100);
}

TEST(cells_of_whole_steps_keep_their_step_count_wherever_they_lie)
{
    const double spans[][2] = {{0, 128}, {-128, 128}, {128, 0}, {1e9, 1e9 + 128}, {-100, 28}};
    for (size_t i = 0; i < COUNT(spans); i++) {
        const size_t cells = (size_t)(fabs(spans[i][1] - spans[i][0]) * 50);
        const pt_grid grid = pt_grid_make(spans[i][0], spans[i][1], cells);
        assert_true(pt_grid_time(&grid, 0) == spans[i][0]);
        assert_true(pt_grid_time(&grid, cells) == spans[i][1]);
        for (size_t n = 0; n < cells; n++) {
            assert_int_equal(
                pt_step_count(pt_grid_time(&grid, n), pt_grid_time(&grid, n + 1), 1e-4), 200);
        }
    }
}

TEST(a_span_of_few_representable_times_has_no_empty_cell)
{
    const double starts[] = {1, 1 - 0x1p-51, -1, 0, 1e300, -0x1p-1070};
    for (size_t i = 0; i < COUNT(starts); i++) {
        double t1 = starts[i];
        for (size_t gaps = 1; gaps < 40; gaps++) {
            t1 = nextafter(t1, INFINITY);
            for (size_t cells = 1; cells < 50; cells++) {
                const pt_grid grid = pt_grid_make(starts[i], t1, cells);
                assert_in_range(grid.cells, 1, cells);
                for (size_t n = 0; n < grid.cells; n++) {
                    assert_true(pt_grid_time(&grid, n) < pt_grid_time(&grid, n + 1));
                }
            }
        }
    }
}

TEST(the_norm_neither_overflows_nor_underflows)
{
    const double scales[] = {1, 1e-170, 1e170, 1e300, 0x1p-1070};
    for (size_t i = 0; i < COUNT(scales); i++) {
        const double v[] = {3 * scales[i], 0, -4 * scales[i]};
        assert_near(pt_euclidean_norm(3, v) / scales[i], 5, 1e-14);
    }
    assert_true(pt_euclidean_norm(2, (double[]){0, 0}) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_of_one_over_n_gives_n_steps),
        cmocka_unit_test(a_step_that_does_not_divide_the_span_gives_one_more),
        cmocka_unit_test(cells_of_whole_steps_keep_their_step_count_wherever_they_lie),
        cmocka_unit_test(a_span_of_few_representable_times_has_no_empty_cell),
        cmocka_unit_test(the_norm_neither_overflows_nor_underflows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
