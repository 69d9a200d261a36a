/* Allocations and callbacks that fail in SDC and PFASST. */
#include "support/fixture.h"

static int relax(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    dudt[0] = cos(t) - u[0] * u[0];
    return 0;
}

TEST(a_refused_block_fails_sdc_and_leaves_nothing_behind)
{
    paratime_problem *problem = NULL;
    paratime_pool *pool = NULL;
    paratime_propagator *sdc = NULL;
    assert_ok(paratime_problem_create_split(&problem, 1, relax, relax, NULL));
    assert_ok(paratime_pool_create(&pool, 2));
    double u[] = {1, 1};
    resources_inject_failures(true);
    RETRY_CREATE(sdc, paratime_propagator_create_sdc(&sdc, problem, 3, 0.1, 1e-10))
    assert_ok(paratime_propagator_set_sdc_preconditioner(sdc, "min-sr-s"));
    RETRY(paratime_propagate(sdc, 0, 1, &u[0]));
    assert_ok(paratime_propagator_set_pool(sdc, pool));
    RETRY(paratime_propagate(sdc, 0, 1, &u[1]));
    resources_inject_failures(false);
    assert_same_bits(&u[0], &u[1], 1);
    paratime_propagator_destroy(sdc);
    paratime_pool_destroy(pool);
    paratime_problem_destroy(problem);
}

static paratime_status solve_or_drop(paratime_solver *solver, paratime_result **result)
{
    const paratime_status status = paratime_solve(solver, 0, 1, &(double){1}, result);
    if (status != PARATIME_OK) {
        paratime_result_destroy(*result);
    }
    return status;
}

TEST(a_refused_block_fails_pfasst_and_leaves_nothing_behind)
{
    paratime_problem *problem = NULL;
    paratime_propagator *sdc = NULL;
    paratime_solver *solver = NULL;
    paratime_result *result = NULL;
    assert_ok(paratime_problem_create(&problem, 1, relax, NULL));
    assert_ok(paratime_propagator_create_sdc(&sdc, problem, 2, 0.25, 1e-10));
    resources_inject_failures(true);
    RETRY_CREATE(solver, paratime_solver_create_pfasst(&solver, sdc, sdc))
    RETRY(paratime_solver_add_level(solver, sdc, 1));
    assert_ok(paratime_solver_set_window(solver, 2));
    RETRY(solve_or_drop(solver, &result));
    resources_inject_failures(false);
    double u = 1;
    assert_ok(paratime_propagate(sdc, 0, 1, &u));
    assert_near(paratime_result_final_state(result)[0], u, 1e-9);
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
    paratime_propagator_destroy(sdc);
    paratime_problem_destroy(problem);
}

/* PFASST on a pool, with a reduced coarse level and all the callbacks that it takes. */
static fixture *create_pfasst(void)
{
    fixture *fix = fixture_create(&(fixture_config){{"sdc", "sdc"},
                                                    3,
                                                    DENSE,
                                                    OWN_RULE,
                                                    .reduced = true,
                                                    .pfasst = true,
                                                    .chunks = 4,
                                                    .window = 3,
                                                    .workers = 2});
    fix->t1 = 2;
    return fix;
}

typedef struct callback_fault {
    callback kind;
    size_t call; /* the one that returns -1, from 1; 0 to count them only */
    atomic_size_t calls;
} callback_fault;

static int inject_fault(fixture *fix, callback kind, level from)
{
    (void)from;
    callback_fault *fault = fix->hook_data;
    return kind == fault->kind && ++fault->calls == fault->call ? -1 : 0;
}

static paratime_status solve_and_drop(fixture *fix)
{
    paratime_result *result = NULL;
    const paratime_status status = fixture_solve(fix, &result);
    paratime_result_destroy(result);
    assert_int_equal(fix->contexts, 0);
    return status;
}

TEST(each_request_and_each_callback_of_pfasst_may_fail)
{
    static const callback kinds[] = {RHS,     JACOBIAN, RESTRICTION, INTERPOLATION,
                                     CONTEXT, NORM,     CRITERION,   OUTPUT};
    resources_inject_failures(true);
    fixture *fix = create_pfasst();
    RETRY(solve_and_drop(fix));
    fix->hook = inject_fault;
    for (size_t i = 0; i < COUNT(kinds); i++) {
        callback_fault count = {.kind = kinds[i]};
        fix->hook_data = &count;
        assert_ok(solve_and_drop(fix));
        assert_true(count.calls > 0);
        for (size_t call = 1; call <= count.calls; call += 1 + count.calls / 100) {
            fix->hook_data = &(callback_fault){.kind = kinds[i], .call = call};
            assert_int_equal(solve_and_drop(fix),
                             kinds[i] == OUTPUT ? PARATIME_ERR_CANCELLED : PARATIME_ERR_CALLBACK);
        }
    }
    fixture_destroy(fix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_refused_block_fails_sdc_and_leaves_nothing_behind,
                                  resources_teardown),
        cmocka_unit_test_teardown(a_refused_block_fails_pfasst_and_leaves_nothing_behind,
                                  resources_teardown),
        cmocka_unit_test_teardown(each_request_and_each_callback_of_pfasst_may_fail,
                                  resources_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
