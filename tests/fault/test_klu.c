/* The memory of the sparse and iterative solvers. KLU's allocator is sent to the counted one. */
#include "support/resources.h"
#include "support/sheet.h"
#include "support/stiff.h"

#ifdef PT_HAVE_KLU
#include <SuiteSparse_config.h>

#include "base/memory.h"

static void *counted_malloc(size_t size)
{
    return aligned_alloc(PT_CACHE_LINE, pt_round_up(size, PT_CACHE_LINE));
}
#endif

static int count_klu(void **state)
{
    (void)state;
#if defined(PT_HAVE_KLU) && SUITESPARSE_MAIN_VERSION >= 7
    SuiteSparse_config_malloc_func_set(counted_malloc);
    SuiteSparse_config_free_func_set(free);
#elif defined(PT_HAVE_KLU)
    SuiteSparse_config.malloc_func = counted_malloc;
    SuiteSparse_config.free_func = free;
#endif
    return 0;
}

enum {
    SIDE = 4,
    SIDE_FOR_PANELS = 10, /* smaller factors are left to KLU's own solve */
    DIM = SIDE_FOR_PANELS * SIDE_FOR_PANELS
};

/* Three stages coupled, one stage, and the real and complex systems of adaptive radau5. */
static paratime_propagator *make_method(sheet *equations, sheet_solver solver, int kind)
{
    paratime_problem *problem = make_sheet(equations, solver);
    const paratime_tableau *tableau = paratime_tableau_find(kind == 1 ? "sdirk2" : "radau5");
    return kind == 2 ? adopt_adaptive(problem, tableau, 1e-6, 1e-6)
                     : adopt_rk(problem, tableau, 0.1);
}

TEST(each_allocation_may_fail_and_none_is_made_while_stepping)
{
    for (sheet_solver solver = SHEET_SPARSE; solver < SHEET_SOLVERS; solver++) {
        sheet equations = {.side = solver == SHEET_SPARSE ? SIDE_FOR_PANELS : SIDE,
                           .diffusion = 0.02};
        for (int kind = 0; kind < 3; kind++) {
            double u[DIM];
            sheet_start(&equations, u);
            paratime_propagator *propagator = make_method(&equations, solver, kind);
            pt_stepper *stepper = NULL;
            resources_inject_failures(true);
            RETRY_CREATE(stepper,
                         pt_stepper_create(&stepper, propagator, (pt_stepping){.lanes = 1}));
            const size_t before = resources_read().requests;
            pt_job job = {.t0 = 0, .t1 = 1, .start = u, .end = u};
            pt_stepper_advance(stepper, &job);
            assert_true(pt_succeeded(job.outcome));
            assert_int_equal(resources_read().requests, before);
            pt_stepper_destroy(stepper);
            paratime_propagator_destroy(propagator);
        }
    }
}

/* With a step of 1, the matrix of backward Euler is [0 -1; -1 0]. */
static int exchange(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = dudt[1] = u[0] + u[1];
    return 0;
}

static int all_ones(double t, const double *u, double *values, void *user)
{
    (void)t, (void)u, (void)user;
    values[0] = values[1] = values[2] = values[3] = 1;
    return 0;
}

TEST(the_analysis_of_a_pattern_and_pivoting_may_run_out_of_memory)
{
    const size_t starts[] = {0, 2, 4};
    const size_t columns[] = {0, 1, 0, 1};
    double u[] = {1, 2};
    paratime_problem *problem = make_problem(2, exchange, NULL, NULL);
    resources_inject_failures(true);
    RETRY(paratime_problem_set_sparse_jacobian(problem, starts, columns, all_ones));
    RETRY(paratime_problem_check(problem, 0, 1, u));
    paratime_propagator *euler = adopt_rk(problem, paratime_tableau_find("backward-euler"), 1);
    RETRY(paratime_propagate(euler, 0, 1, u));
    assert_near(u[0], -2, 1e-14);
    assert_near(u[1], -1, 1e-14);
    paratime_propagator_destroy(euler);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(each_allocation_may_fail_and_none_is_made_while_stepping,
                                  resources_teardown),
        cmocka_unit_test_teardown(the_analysis_of_a_pattern_and_pivoting_may_run_out_of_memory,
                                  resources_teardown),
    };
    return cmocka_run_group_tests(tests, count_klu, NULL);
}
