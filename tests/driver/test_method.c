/* The driver with a method that is not Parareal: one with no exact chunk and a test of its own. */
#include "support/solve.h"

#include "driver/method.h"

enum {
    CHUNKS = 10,
    WINDOW = 4,
    SWEEPS = 3 /* after which a chunk counts as converged */
};

/* Solves the chunks one after another, so there is never a jump. */
static paratime_status open_method(pt_method *method, const double *u0)
{
    const size_t slots = method->env.window->slots;
    method->slot_stride = 2;
    PT_NEW(method->states, slots * method->slot_stride, "states");
    PT_NEW(method->views, slots, "views");
    PT_NEW(method->head, 1, "the head");
    *method->head = *u0;
    for (size_t slot = 0; slot < slots; slot++) {
        double *states = method->states + slot * method->slot_stride;
        method->views[slot] = (pt_chunk_view){.start = states,
                                              .end = states + 1,
                                              .next_start = states + 1,
                                              .previous_start = states,
                                              .previous_end = states + 1};
    }
    return PARATIME_OK;
}

static void close_method(pt_method *method)
{
    free(method->states);
    free(method->views);
    free(method->head);
}

static void admit(pt_method *method, size_t first)
{
    assert_int_equal(first, method->env.window->solved);
}

static paratime_status iterate(pt_method *method, pt_iteration *iteration)
{
    const pt_method_env *env = &method->env;
    double u = *method->head;
    for (size_t position = 0; position < env->window->count; position++) {
        const pt_chunk *chunk = pt_window_chunk(env->window, position);
        const pt_chunk_view *view = &method->views[chunk->slot];
        *view->start = u;
        pt_executor_begin(env->executor, env->fine, 1, 0);
        pt_executor_submit(env->executor, chunk->t0, chunk->t1, view->start, view->end, NULL, 0);
        pt_executor_finish(env->executor, false);
        iteration->chunks[position] = (pt_chunk_status){.started = true,
                                                        .unconverged = chunk->solves + 1 < SWEEPS,
                                                        .fine = env->executor->jobs->outcome,
                                                        .fine_work = env->executor->jobs->work};
        u = *view->end;
    }
    iteration->count = env->window->count;
    iteration->exact = 0;
    return PARATIME_OK;
}

static void retire(pt_method *method, size_t count)
{
    *method->head = *method->views[pt_window_chunk(method->env.window, count - 1)->slot].end;
}

static pt_coarse_work coarse_work(const pt_method *method)
{
    (void)method;
    return (pt_coarse_work){0};
}

static const pt_method_ops ops = {.name = "serial sweeps",
                                  .size = sizeof(pt_method),
                                  .open = open_method,
                                  .admit = admit,
                                  .iterate = iterate,
                                  .retire = retire,
                                  .coarse_work = coarse_work,
                                  .close = close_method};

static int decay(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    *dudt = -*u;
    return 0;
}

static solver_setup make_setup(size_t chunks, size_t window)
{
    solver_setup setup = {make_rk(1, decay, NULL, "rk4", 1e-3), make_rk(1, decay, NULL, "rk4", 0.1),
                          NULL};
    assert_ok(pt_solver_create("test", &setup.solver, &ops, setup.fine, setup.coarse));
    assert_ok(paratime_solver_set_chunks(setup.solver, chunks));
    assert_ok(paratime_solver_set_window(setup.solver, window));
    assert_ok(paratime_solver_set_keep_states(setup.solver, true));
    return setup;
}

static int check_progress(size_t iteration, double accepted_time, double value, void *user)
{
    (void)user;
    const size_t windows_done = iteration / SWEEPS;
    assert_near(accepted_time, fmin((double)(windows_done * WINDOW), CHUNKS), 0);
    assert_near(value, 0, 0);
    return 0;
}

TEST(a_chunk_without_a_jump_stays_until_the_method_says_that_it_has_converged)
{
    const solver_setup setup = make_setup(CHUNKS, WINDOW);
    assert_ok(paratime_solver_set_monitor(setup.solver, check_progress, NULL));
    paratime_result *result = setup_solve(&setup, 0, CHUNKS, &(double){1});
    assert_int_equal(paratime_result_iterations(result), 3 * SWEEPS);
    assert_serial_run(&setup, result);
    paratime_result_destroy(result);
    setup_free(&setup);
}

TEST(a_budget_can_end_a_solve_in_which_nothing_has_retired)
{
    const solver_setup setup = make_setup(CHUNKS, WINDOW);
    assert_ok(paratime_solver_set_max_iterations(setup.solver, SWEEPS - 1));
    paratime_result *result = NULL;
    assert_fails(paratime_solve(setup.solver, 0, CHUNKS, &(double){1}, &result),
                 PARATIME_ERR_BUDGET, "up to t = 0 ");
    assert_int_equal(paratime_result_accepted_chunks(result), 0);
    assert_int_equal(paratime_result_chunks(result), WINDOW);
    assert_near(*paratime_result_final_state(result), 1, 0);
    assert_near(*paratime_result_state(result, WINDOW), exp(-WINDOW), 1e-12);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static int check_sample(double t, const double *u, void *user)
{
    ++*(size_t *)user;
    assert_near(*u, exp(-t), 1e-12);
    return 0;
}

TEST(a_method_that_passes_no_probes_still_gets_output_with_any_window)
{
    const size_t windows[] = {WINDOW, PARATIME_AUTO};
    for (size_t i = 0; i < COUNT(windows); i++) {
        const solver_setup setup = make_setup(i == 0 ? CHUNKS : PARATIME_AUTO, windows[i]);
        size_t samples = 0;
        setup_set_workers(&setup, 2);
        assert_ok(paratime_solver_set_output(setup.solver, 0.0625, check_sample, &samples));
        paratime_result_destroy(setup_solve(&setup, 0, CHUNKS, &(double){1}));
        assert_int_equal(samples, 16 * CHUNKS + 1);
        setup_free(&setup);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_chunk_without_a_jump_stays_until_the_method_says_that_it_has_converged),
        cmocka_unit_test(a_budget_can_end_a_solve_in_which_nothing_has_retired),
        cmocka_unit_test(a_method_that_passes_no_probes_still_gets_output_with_any_window),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
