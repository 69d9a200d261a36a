#include "support/check.h"

static int decay(double t0, double t1, double *u, void *user)
{
    u[0] *= exp(t0 - t1);
    u[1] = t1 > 5 ? NAN : t1;
    return *(const int *)user;
}

TEST(it_calls_the_users_stepper_and_keeps_u_on_failure)
{
    int code = 0;
    paratime_propagator *custom = NULL;
    assert_ok(paratime_propagator_create_custom(&custom, 2, decay, &code));
    assert_int_equal(paratime_propagator_dim(custom), 2);
    assert_null(paratime_propagator_kernel(custom));
    double u[] = {1, 0};
    assert_ok(paratime_propagate(custom, 1, 3, u));
    const double expected[] = {exp(-2), 3};
    assert_same_bits(u, expected, 2);

    assert_fails(paratime_propagate(custom, 3, 6, u), PARATIME_ERR_NONFINITE, "t = 6");
    code = 4;
    assert_fails(paratime_propagate(custom, 3, 4, u), PARATIME_ERR_CALLBACK, "returned 4");
    assert_ok(paratime_propagate(custom, 3, 3, u));
    assert_same_bits(u, expected, 2);
    paratime_propagator_destroy(custom);
}

TEST(bad_arguments_are_named)
{
    paratime_propagator *custom = NULL;
    assert_refused(paratime_propagator_create_custom(&custom, 0, decay, NULL), "dim is 0");
    assert_refused(paratime_propagator_create_custom(&custom, SIZE_MAX, decay, NULL), "overflows");
    assert_refused(paratime_propagator_create_custom(&custom, 2, NULL, NULL), "advance is NULL");
    assert_ok(paratime_propagator_create_custom(&custom, 2, decay, NULL));
    assert_refused(paratime_propagator_set_cost(custom, 0, 1), "step is 0");
    assert_refused(paratime_propagator_set_cost(custom, 1, NAN), "cost is");
    assert_refused(paratime_propagator_set_kernel(custom, "portable"), "only explicit");
    paratime_propagator_destroy(custom);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_calls_the_users_stepper_and_keeps_u_on_failure),
        cmocka_unit_test(bad_arguments_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
