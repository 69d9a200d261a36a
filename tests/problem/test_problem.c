#include <paratime/batch.h>

#include "support/check.h"

static void forget(void *context, void *user)
{
    (void)context, (void)user;
}

TEST(bad_problems_are_named)
{
    paratime_problem *problem = NULL;
    assert_refused(paratime_problem_create(NULL, 3, lorenz63.rhs, NULL), "out is NULL");
    assert_refused(paratime_problem_create(&problem, 0, lorenz63.rhs, NULL), "dim is 0");
    assert_refused(paratime_problem_create(&problem, SIZE_MAX / 4, lorenz63.rhs, NULL),
                   "overflows");
    assert_refused(paratime_problem_create(&problem, 3, NULL, NULL), "rhs is NULL");
    assert_null(problem);
    assert_refused(paratime_problem_set_jacobian(NULL, NULL), "problem is NULL");
    assert_refused(paratime_problem_set_batch_rhs(NULL, NULL), "problem is NULL");
    assert_int_equal(paratime_problem_dim(NULL), 0);
    paratime_problem_destroy(NULL);
}

TEST(bad_settings_are_named)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, 3, lorenz63.rhs, NULL));
    assert_int_equal(paratime_problem_dim(problem), 3);
    assert_refused(paratime_problem_set_banded_jacobian(problem, 3, 0, NULL), "lower is 3");
    assert_refused(paratime_problem_set_jacobian_layout(problem, (paratime_layout)2), "layout");
    assert_refused(paratime_problem_set_scales(problem, (double[]){1, 0, 1}), "scales[1]");
    assert_refused(paratime_problem_set_scales(problem, (double[]){1, 1, NAN}), "scales[2]");
    assert_refused(paratime_problem_set_context(problem, NULL, forget), "create is NULL");
    paratime_problem_destroy(problem);
}

static inline int picky_rhs(double t, const double *u, double *dudt, void *user)
{
    dudt[0] = t * u[1] + *(const double *)user;
    dudt[1] = u[0] - u[1];
    return u[0] < 0 ? -7 : u[1] < 0 ? 3 : 0;
}

PARATIME_DEFINE_BATCH_RHS(picky_batch, 2, picky_rhs)

TEST(the_batch_macro_evaluates_each_lane_and_returns_the_worst_code)
{
    enum {
        LANES = 16
    };
    _Alignas(64) double t[LANES];
    _Alignas(64) double u[2 * LANES];
    _Alignas(64) double dudt[2 * LANES];
    double offset = 0.5;
    for (size_t j = 0; j < LANES; j++) {
        t[j] = (double)j;
        u[j] = 1;
        u[LANES + j] = (double)j + 2;
    }
    assert_int_equal(picky_batch(LANES, t, u, dudt, &offset), 0);
    for (size_t j = 0; j < LANES; j++) {
        assert_true(dudt[j] == (double)(j * (j + 2)) + 0.5);
        assert_true(dudt[LANES + j] == -1 - (double)j);
    }
    u[LANES + 11] = -1;
    assert_int_equal(picky_batch(LANES, t, u, dudt, &offset), 1);
    u[3] = -1;
    assert_int_equal(picky_batch(LANES, t, u, dudt, &offset), -1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_problems_are_named),
        cmocka_unit_test(bad_settings_are_named),
        cmocka_unit_test(the_batch_macro_evaluates_each_lane_and_returns_the_worst_code),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
