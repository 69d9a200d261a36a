/* A program whose own BLAS has 64-bit integers, while LAPACK has 32-bit ones. */
#include "support/check.h"

#include "linalg/lapack_routines.h"

enum {
    SMALL = 3,
    LARGE = 33 /* the least order that LAPACK factorises */
};

static const char reason[] = "dscal has 64-bit integers but";

void dscal_(const void *n, const double *factor, double *x, const void *stride)
{
    for (int64_t k = 0; k < *(const int64_t *)n; k++) {
        x[k * *(const int64_t *)stride] *= *factor;
    }
}

static int decay(double t, const double *u, double *dudt, void *dim)
{
    (void)t;
    for (size_t i = 0; i < *(const size_t *)dim; i++) {
        dudt[i] = -u[i];
    }
    return 0;
}

TEST(a_solve_that_needs_lapack_is_refused_with_the_reason)
{
    size_t dim = LARGE;
    double u[LARGE] = {1};
    paratime_propagator *fine = make_rk(dim, decay, &dim, "radau5", 0.1);
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;
    assert_fails(paratime_propagate(fine, 0, 1, u), PARATIME_ERR_SYSTEM, reason);
    assert_true(u[0] == 1);
    assert_ok(paratime_solver_create(&solver, fine, fine));
    assert_fails(paratime_solve(solver, 0, 1, u, &result), PARATIME_ERR_SYSTEM, reason);
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_propagator_destroy(fine);
}

TEST(so_are_the_other_uses_of_lapack)
{
    size_t dim = 2;
    const double identity[] = {1, 0, 0, 1};
    double out[3];
    paratime_criterion *criterion = NULL;
    paratime_propagator *fine = make_rk(dim, decay, &dim, "rk4", 0.1);
    assert_fails(paratime_criterion_create_matrix_proximity(&criterion, 1e-9, dim, 1, identity),
                 PARATIME_ERR_SYSTEM, reason);
    assert_fails(paratime_lyapunov_spectrum(fine, NULL, 0, 1, identity, 2, dim, out),
                 PARATIME_ERR_SYSTEM, reason);
    assert_fails(paratime_chunk_norms(fine, fine, NULL, 0, 1, identity, 2, out, out + 1, out + 2),
                 PARATIME_ERR_SYSTEM, reason);
    paratime_propagator_destroy(fine);
}

TEST(a_solve_that_needs_none_works)
{
    size_t dim = SMALL;
    double u[SMALL] = {1};
    paratime_propagator *fine = make_rk(dim, decay, &dim, "radau5", 0.1);
    assert_ok(paratime_propagate(fine, 0, 1, u));
    assert_near(u[0], exp(-1), 1e-8);
    paratime_propagator_destroy(fine);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_solve_that_needs_lapack_is_refused_with_the_reason),
        cmocka_unit_test(so_are_the_other_uses_of_lapack),
        cmocka_unit_test(a_solve_that_needs_none_works),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
