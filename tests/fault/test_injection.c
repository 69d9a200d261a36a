/* Every allocation, thread and callback fails in turn. */
#include <sched.h>

#include "support/operations.h"
#include "support/solve.h"

/* The result of a failed solve must be the beginning of `whole`, the undisturbed result. If that is
 * NULL, it need only have small jumps. */
static void check_partial(fixture *fix, const paratime_result *result, const paratime_result *whole)
{
    const size_t dim = fix->config.dim;
    const size_t chunks = paratime_result_chunks(result);
    const solver_setup setup = {.fine = fix->levels[FINE].propagator};
    assert_int_equal(paratime_result_accepted_chunks(result), chunks);
    assert_true(paratime_result_final_time(result) == paratime_result_time(result, chunks));
    assert_same_bits(paratime_result_final_state(result), paratime_result_state(result, chunks),
                     dim);
    assert_same_bits(paratime_result_state(result, 0), fix->u0, dim);
    if (whole == NULL) {
        /* A refusal makes Newton's method or step-size control take another path. */
        assert_between(recomputed_max_jump(&setup, result), 0, 1.1 * FIXTURE_TOLERANCE);
        return;
    }
    for (size_t n = 0; n < chunks; n++) {
        assert_true(paratime_result_time(result, n + 1) == paratime_result_time(whole, n + 1));
        assert_same_bits(paratime_result_state(result, n), paratime_result_state(whole, n), dim);
    }
    assert_true(chunks == 0 || recomputed_jump(&setup, result, chunks) == 0);
}

/* ---- Allocations and threads. ---- */

static size_t partial_results;

/* The status of the solve, whose result is checked and destroyed. */
static paratime_status solve_like(fixture *fix, const paratime_result *whole)
{
    paratime_result *result = (paratime_result *)fix;
    const paratime_status status = fixture_solve(fix, &result);
    if (status == PARATIME_OK) {
        assert_same_result(result, whole);
    } else if (result != NULL) {
        assert_int_equal(paratime_result_stop_reason(result), PARATIME_STOP_FAILED);
        check_partial(fix, result, whole);
        partial_results += paratime_result_chunks(result) > 0;
    }
    paratime_result_destroy(result);
    return status;
}

static void fail_each_request(const fixture_config *config, double t1)
{
    fixture *undisturbed = fixture_create(config);
    resources_inject_failures(true);
    fixture *fix = fixture_create(config);
    undisturbed->t1 = fix->t1 = t1;
    paratime_result *whole = NULL;
    assert_ok(fixture_solve(undisturbed, &whole));
    RETRY(solve_like(fix, whole));
    double bounds[2];
    RETRY(paratime_result_error_bounds(whole, 1, 1, &bounds[0], &bounds[1]));
    /* A failed call must keep the old scales. */
    RETRY(paratime_problem_set_scales(fix->levels[FINE].problem, fix->u0));
    if (config->dim > SMALL_DIM) {
        /* One growing mode, so that the iterations for operator norms soon converge. */
        undisturbed->u0[1] = fix->u0[1] = -8;
    }
    for (operation which = 1; which < OPERATIONS && config->chunks != PARATIME_AUTO; which++) {
        uint64_t hash = 0;
        RETRY(operation_run(fix, which, &hash));
        assert_int_equal(hash, operation_hash(undisturbed, which));
    }
    resources_inject_failures(false);
    paratime_result_destroy(whole);
    fixture_destroy(fix);
    fixture_destroy(undisturbed);
}

TEST(a_refused_block_or_thread_fails_the_call_and_nothing_else)
{
    for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
        fail_each_request(&fixture_configs[i], 1);
    }
    fixture_config automatic = fixture_configs[WITH_LANES];
    automatic.chunks = automatic.window = PARATIME_AUTO;
    fail_each_request(&automatic, 100);
    automatic.chooses_coarse = true;
    automatic.window = 6;
    fail_each_request(&automatic, 100);
    print_message("%zu blocks and %zu threads were refused\n", resources_failures(false),
                  resources_failures(true));
    assert_true(resources_failures(false) > 0 && resources_failures(true) > 0 &&
                partial_results > 0);
}

TEST(a_refused_block_or_thread_fails_a_pool_on_named_cpus_cleanly)
{
    resources_inject_failures(true);
    const size_t here = (size_t)sched_getcpu();
    const size_t before = resources_failures(true);
    paratime_pool *pool = NULL;
    RETRY_CREATE(pool, paratime_pool_create_with(&pool, 3, 1 << 20, 1, &here));
    assert_int_equal(resources_failures(true) - before, 3); /* one of them tries the CPUs */
    RETRY(paratime_pool_set_spinning(pool, false));
    RETRY(paratime_pool_set_migration(pool, false));
    paratime_pool_destroy(pool);
}

/* These are large enough for the analysis to take its matrix-free path. */
TEST(a_refused_block_fails_cleanly_for_large_systems)
{
    const fixture_config large[] = {
        {{"heun", "backward-euler"}, 130, BANDED, .chunks = 2, .window = 2, .workers = 1},
        {{"custom", "euler"}, FIXTURE_MAX_DIM, DIFFERENCES, .chunks = 2, .window = 2, .workers = 1},
    };
    fail_each_request(&large[0], 0.04);
    /* Long enough for the two propagators to differ. */
    fail_each_request(&large[1], 0.1);
}

TEST(a_refused_block_fails_cleanly_in_criteria_formulas_and_distances)
{
    resources_inject_failures(true);
    paratime_criterion *made[5];
    RETRY_CREATE(made[0], paratime_criterion_create_update(&made[0], 1, 1));
    RETRY_CREATE(made[1], paratime_criterion_create_proximity(&made[1], 1, 1));
    RETRY_CREATE(made[2], paratime_criterion_create_lyapunov(&made[2], 1, 1));
    RETRY_CREATE(made[3], paratime_criterion_create_local_lyapunov(&made[3], 1));
    RETRY_CREATE(made[4], paratime_criterion_create_lipschitz(&made[4], 1));
    for (size_t i = 0; i < 5; i++) {
        paratime_criterion_destroy(made[i]);
    }

    paratime_tableau *gauss = NULL;
    RETRY_CREATE(gauss, paratime_tableau_create_collocation(&gauss, "gauss", 3));
    paratime_tableau_destroy(gauss);

    const paratime_tableau *heun = paratime_tableau_find("heun");
    double values[3];
    bool applies = false;
    RETRY(paratime_mismatch_bound(heun, heun, 0.01, 2, 1, 1, 1, values));
    RETRY(paratime_mismatch_constants(heun, heun, 2, 1, 1, 1, values, values + 1, values + 2));
    RETRY(paratime_mismatch_applies(heun, heun, 0.01, 2, 1, 1, &applies));
    assert_true(applies);
    RETRY(paratime_mismatch_step_limit(heun, heun, 2, 1, values));
    assert_near(values[0], 0.5, 1e-15);

    const double a[] = {0, 1, 2, 3};
    const double b[] = {5, 4, 3, 2};
    RETRY(paratime_wasserstein(a, 4, b, 4, values));
    RETRY(paratime_mean_wasserstein(a, 2, b, 2, 2, values + 1));
    assert_true(values[0] == 2 && values[1] == 2);
    RETRY(paratime_weighted_norm(a, 2, 2, 1, 2, values));
    RETRY(paratime_observed_order(b, 4, values, values + 1));
}

/* ---- Callbacks. ---- */

typedef struct callback_fault {
    callback kind;
    level from;
    size_t call; /* the one that fails, from 1; 0 to count them only */
    int code;
    atomic_size_t calls;
} callback_fault;

static int inject_fault(fixture *fix, callback kind, level from)
{
    callback_fault *self = fix->hook_data;
    const bool counts = kind == self->kind && from == self->from;
    return counts && atomic_fetch_add_explicit(&self->calls, 1, memory_order_relaxed) + 1 ==
                         self->call
               ? self->code
               : 0;
}

static bool is_refusal(const callback_fault *fault)
{
    return fault->code > 0 && (fault->kind < CONTEXT || fault->kind == GUESS);
}

static void check_status_of(const callback_fault *fault, operation which, paratime_status status,
                            size_t calls)
{
    static const char *const names[CALLBACKS] = {
        "right-hand side", "batch",         "Jacobian", "Jacobian product", "linear set-up",
        "preconditioner",  "linear solver", "advance",  "batch advance",    "restriction",
        "interpolation",   "context",       "norm",     "criterion",        "guess",
        "output",          "monitor"};
    const bool is_recoverable = fault->from == COARSE || fault->kind == BATCH_RHS ||
                                fault->kind == BATCH_ADVANCE || fault->kind == GUESS;
    const bool too_late = fault->kind == MONITOR && fault->call == calls;
    const bool survives = too_late || (which == SOLVE && is_refusal(fault) && is_recoverable);
    const paratime_status failure =
        fault->kind >= OUTPUT ? PARATIME_ERR_CANCELLED : PARATIME_ERR_CALLBACK;
    const bool named = status == failure && strstr(paratime_error_message(), names[fault->kind]);
    if (status == PARATIME_OK ? !survives && !is_refusal(fault) : survives || !named) {
        fail_msg("operation %d, with %d from call %zu of the %s %s callback: %s (%s)", which,
                 fault->code, fault->call, fault->from == FINE ? "fine" : "coarse",
                 names[fault->kind], paratime_status_string(status), paratime_error_message());
    }
}

static void fail_once(fixture *fix, operation which, callback_fault *fault, size_t calls,
                      const paratime_result *whole)
{
    const size_t blocks = resources_read().blocks;
    paratime_result *result = NULL;
    fault->calls = 0;
    fix->hook = inject_fault;
    const paratime_status status =
        which == SOLVE ? fixture_solve(fix, &result) : operation_run(fix, which, &(uint64_t){0});
    fix->hook = NULL;
    assert_true(fault->calls >= fault->call);
    check_status_of(fault, which, status, calls);
    assert_int_equal(result != NULL, which == SOLVE && fault->kind != CONTEXT);
    if (result != NULL) {
        check_partial(fix, result, is_refusal(fault) ? NULL : whole);
        assert_true(status != PARATIME_OK || paratime_result_final_time(result) == fix->t1);
        assert_true(fault->kind < NORM || is_refusal(fault) || fault->calls == fault->call);
    }
    paratime_result_destroy(result);
    assert_int_equal(resources_read().blocks, blocks);
    assert_int_equal(fix->contexts, 0);
}

/* Fails every call, or if there are more than `most`, about that many from the first to the last.
 * Returns the number of calls. */
static size_t fail_in_turn(fixture *fix, operation which, callback_fault *fault, size_t most,
                           const paratime_result *whole)
{
    fix->hook = inject_fault;
    fix->hook_data = fault;
    const uint64_t hash = operation_hash(fix, which);
    const size_t calls = fault->calls;
    const size_t stride = calls / most + 1;
    for (size_t k = 1; k < calls + stride && calls > 0; k += k < 4 ? 1 : stride) {
        fault->call = k < calls ? k : calls;
        for (fault->code = -7; fault->code <= 7; fault->code += 14) {
            fail_once(fix, which, fault, calls, whole);
        }
    }
    fix->hook = NULL;
    assert_true(calls == 0 || operation_gives(fix, which, hash));
    return calls;
}

static void fail_callbacks(operation first, operation last, size_t most, callback kinds)
{
    size_t calls[CALLBACKS] = {0};
    for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
        fixture *fix = fixture_create(&fixture_configs[i]);
        paratime_result *whole = NULL;
        assert_ok(fixture_solve(fix, &whole));
        for (operation which = first; which <= last; which++) {
            for (size_t j = 0; j < (size_t)kinds * LEVELS; j++) {
                callback_fault fault = {.kind = (callback)(j / LEVELS),
                                        .from = (level)(j % LEVELS)};
                calls[fault.kind] += fail_in_turn(fix, which, &fault, most, whole);
            }
        }
        paratime_result_destroy(whole);
        fixture_destroy(fix);
    }
    for (callback kind = 0; kind < kinds; kind++) {
        assert_true(calls[kind] > 0);
    }
}

TEST(a_callback_that_fails_ends_a_solve_unless_it_refuses_a_guess)
{
    fail_callbacks(SOLVE, SOLVE, 250, CALLBACKS);
}

TEST(a_callback_that_fails_ends_any_other_call)
{
    fail_callbacks(SOLVE + 1, OPERATIONS - 1, 20, CONTEXT + 1);
}

/* ---- Memory while stepping. ---- */

/* The requests and the peak bytes of a solve over `length` times the usual span. */
static resource_usage cost_of(fixture *fix, size_t length, size_t *iterations)
{
    const size_t chunks = fix->config.chunks;
    fix->t1 = (double)length;
    assert_ok(paratime_solver_set_chunks(fix->solver,
                                         chunks == PARATIME_AUTO ? chunks : chunks * length));
    assert_ok(paratime_solver_set_keep_states(fix->solver, false));
    resources_reset_peak();
    const resource_usage before = resources_read();
    paratime_result *result = NULL;
    assert_ok(fixture_solve(fix, &result));
    *iterations = paratime_result_iterations(result);
    paratime_result_destroy(result);
    const resource_usage after = resources_read();
    return (resource_usage){.requests = after.requests - before.requests,
                            .peak_bytes = after.peak_bytes - before.bytes};
}

static void compare_lengths(const fixture_config *config, size_t length)
{
    fixture *fix = fixture_create(config);
    if (config->window == PARATIME_AUTO) {
        /* The memory for output samples grows with the length of a chunk, and with the slots that
         * have needed any. */
        assert_ok(paratime_solver_set_output(fix->solver, 0, NULL, NULL));
    }
    size_t few = 0;
    size_t many = 0;
    const resource_usage brief = cost_of(fix, length, &few);
    const resource_usage lengthy = cost_of(fix, 10 * length, &many);
    /* Automatic chunks lengthen as the solution settles, so they need no more iterations. */
    assert_true((config->chunks == PARATIME_AUTO || many > 2 * few) && brief.requests > 0);
    assert_int_equal(lengthy.requests, brief.requests);
    /* malloc may hand out a block that is a little larger than it was asked for. */
    assert_in_range(lengthy.peak_bytes, 1, brief.peak_bytes + 64 * brief.requests);
    fixture_destroy(fix);
}

TEST(a_moving_window_needs_no_more_memory_for_a_longer_run)
{
    for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
        compare_lengths(&fixture_configs[i], 10);
    }
    fixture_config automatic = fixture_configs[WITH_LANES];
    automatic.chunks = automatic.window = PARATIME_AUTO;
    compare_lengths(&automatic, 5000);
    automatic.chunks = 3; /* in a unit of time, which leaves them long enough to iterate on */
    compare_lengths(&automatic, 100);
}

static int note_requests(fixture *fix, callback kind, level from)
{
    (void)from;
    size_t *requests = fix->hook_data;
    if (kind == GUESS && *requests == 0) {
        *requests = resources_read().requests;
    }
    return 0;
}

TEST(classic_parareal_allocates_nothing_from_its_first_guess_on)
{
    for (size_t i = 0; i < FIXTURE_CONFIGS; i++) {
        fixture_config config = fixture_configs[i];
        config.window = config.chunks;
        fixture *fix = fixture_create(&config);
        size_t requests = 0;
        fix->hook = note_requests;
        fix->hook_data = &requests;
        size_t iterations = 0;
        cost_of(fix, 1, &iterations);
        assert_true(iterations > 2);
        assert_int_equal(resources_read().requests, requests);
        fixture_destroy(fix);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_refused_block_or_thread_fails_the_call_and_nothing_else,
                                  resources_teardown),
        cmocka_unit_test_teardown(a_refused_block_or_thread_fails_a_pool_on_named_cpus_cleanly,
                                  resources_teardown),
        cmocka_unit_test_teardown(a_refused_block_fails_cleanly_for_large_systems,
                                  resources_teardown),
        cmocka_unit_test_teardown(a_refused_block_fails_cleanly_in_criteria_formulas_and_distances,
                                  resources_teardown),
        cmocka_unit_test_teardown(a_callback_that_fails_ends_a_solve_unless_it_refuses_a_guess,
                                  resources_teardown),
        cmocka_unit_test_teardown(a_callback_that_fails_ends_any_other_call, resources_teardown),
        cmocka_unit_test_teardown(a_moving_window_needs_no_more_memory_for_a_longer_run,
                                  resources_teardown),
        cmocka_unit_test_teardown(classic_parareal_allocates_nothing_from_its_first_guess_on,
                                  resources_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
