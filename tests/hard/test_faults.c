/* Every allocation, thread and callback fails in turn. */
#include "hard/operations.h"
#include "support/solve.h"

/* What a failed solve leaves must be a solution as far as it goes: the start of the `whole` one,
 * or if that is NULL, any whose jumps are small. */
static void check_partial(scene *stage, const paratime_result *result, const paratime_result *whole)
{
    const size_t dim = stage->recipe.dim;
    const size_t chunks = paratime_result_chunks(result);
    const rig setup = {.fine = stage->parts[FINE].propagator};
    assert_int_equal(paratime_result_accepted_chunks(result), chunks);
    assert_true(paratime_result_final_time(result) == paratime_result_time(result, chunks));
    assert_same_bits(paratime_result_final_state(result), paratime_result_state(result, chunks),
                     dim);
    assert_same_bits(paratime_result_state(result, 0), stage->u0, dim);
    if (whole == NULL) {
        /* A refusal makes Newton's method or step-size control take another path. */
        assert_between(recomputed_max_jump(&setup, result), 0, 1.1 * SCENE_TOLERANCE);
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
static paratime_status solve_like(scene *stage, const paratime_result *whole)
{
    paratime_result *result = (paratime_result *)stage;
    const paratime_status status = scene_solve(stage, &result);
    if (status == PARATIME_OK) {
        assert_same_result(result, whole);
    } else if (result != NULL) {
        assert_int_equal(paratime_result_stop_reason(result), PARATIME_STOP_FAILED);
        check_partial(stage, result, whole);
        partial_results += paratime_result_chunks(result) > 0;
    }
    paratime_result_destroy(result);
    return status;
}

static void starve(const recipe *plan, double t1)
{
    scene *calm = scene_create(plan);
    ledger_sabotage(true);
    scene *stage = scene_create(plan);
    calm->t1 = stage->t1 = t1;
    paratime_result *whole = NULL;
    assert_ok(scene_solve(calm, &whole));
    INSIST(solve_like(stage, whole));
    double bounds[2];
    INSIST(paratime_result_error_bounds(whole, 1, 1, &bounds[0], &bounds[1]));
    /* Scales that could not be replaced must stay. */
    INSIST(paratime_problem_set_scales(stage->parts[FINE].problem, stage->u0));
    for (operation which = 1; which < OPERATIONS && plan->chunks != PARATIME_AUTO; which++) {
        uint64_t digest = 0;
        INSIST(perform(stage, which, &digest));
        assert_int_equal(digest, digest_of(calm, which));
    }
    ledger_sabotage(false);
    paratime_result_destroy(whole);
    scene_destroy(stage);
    scene_destroy(calm);
}

TEST(a_refused_block_or_thread_fails_the_call_and_nothing_else)
{
    for (size_t i = 0; i < RECIPES; i++) {
        starve(&recipes[i], 1);
    }
    recipe automatic = recipes[WITH_LANES];
    automatic.chunks = automatic.window = PARATIME_AUTO;
    starve(&automatic, 100);
    print_message("%zu blocks and %zu threads were refused\n", ledger_refusals(false),
                  ledger_refusals(true));
    assert_true(ledger_refusals(false) > 0 && ledger_refusals(true) > 0 && partial_results > 0);
}

/* The analysis of these forms no matrices. */
TEST(a_refused_block_fails_cleanly_for_large_systems)
{
    const recipe large[] = {
        {{"heun", "backward-euler"}, 130, BANDED, .chunks = 2, .window = 2, .workers = 1},
        {{"custom", "euler"}, SCENE_MAX_DIM, DIFFERENCES, .chunks = 2, .window = 2, .workers = 1},
    };
    for (size_t i = 0; i < COUNT(large); i++) {
        starve(&large[i], 0.04);
    }
}

TEST(a_refused_block_fails_cleanly_in_criteria_formulas_and_distances)
{
    ledger_sabotage(true);
    paratime_criterion *made[5];
    INSIST_ON(made[0], paratime_criterion_create_update(&made[0], 1, 1));
    INSIST_ON(made[1], paratime_criterion_create_proximity(&made[1], 1, 1));
    INSIST_ON(made[2], paratime_criterion_create_lyapunov(&made[2], 1, 1));
    INSIST_ON(made[3], paratime_criterion_create_local_lyapunov(&made[3], 1));
    INSIST_ON(made[4], paratime_criterion_create_lipschitz(&made[4], 1));
    for (size_t i = 0; i < 5; i++) {
        paratime_criterion_destroy(made[i]);
    }

    const paratime_tableau *heun = paratime_tableau_find("heun");
    double values[3];
    bool applies = false;
    INSIST(paratime_mismatch_bound(heun, heun, 0.01, 2, 1, 1, 1, values));
    INSIST(paratime_mismatch_constants(heun, heun, 2, 1, 1, 1, values, values + 1, values + 2));
    INSIST(paratime_mismatch_applies(heun, heun, 0.01, 2, 1, 1, &applies));
    assert_true(applies);
    INSIST(paratime_mismatch_step_limit(heun, heun, 2, 1, values));
    assert_near(values[0], 0.5, 1e-15);

    const double a[] = {0, 1, 2, 3};
    const double b[] = {5, 4, 3, 2};
    INSIST(paratime_wasserstein(a, 4, b, 4, values));
    INSIST(paratime_mean_wasserstein(a, 2, b, 2, 2, values + 1));
    assert_true(values[0] == 2 && values[1] == 2);
    INSIST(paratime_weighted_norm(a, 2, 2, 1, 2, values));
    INSIST(paratime_observed_order(b, 4, values, values + 1));
}

/* ---- Callbacks. ---- */

typedef struct trap {
    callback kind;
    side whose;
    size_t call; /* the one that fails, from 1; 0 to count them only */
    int code;
    atomic_size_t calls;
} trap;

static int spring(scene *stage, callback kind, side whose)
{
    trap *self = stage->hook_data;
    const bool counts = kind == self->kind && whose == self->whose;
    return counts && atomic_fetch_add_explicit(&self->calls, 1, memory_order_relaxed) + 1 ==
                         self->call
               ? self->code
               : 0;
}

static bool is_refusal(const trap *set)
{
    return set->code > 0 && (set->kind < CONTEXT || set->kind == GUESS);
}

static void check_status_of(const trap *set, operation which, paratime_status status, size_t calls)
{
    static const char *const names[CALLBACKS] = {
        "right-hand side", "batch", "Jacobian",  "advance", "restriction", "interpolation",
        "context",         "norm",  "criterion", "guess",   "output",      "monitor"};
    const bool spares_the_truth =
        set->whose == COARSE || set->kind == BATCH_RHS || set->kind == GUESS;
    const bool too_late = set->kind == MONITOR && set->call == calls;
    const bool survives = too_late || (which == SOLVE && is_refusal(set) && spares_the_truth);
    const paratime_status failure =
        set->kind >= OUTPUT ? PARATIME_ERR_CANCELLED : PARATIME_ERR_CALLBACK;
    const bool named = status == failure && strstr(paratime_error_message(), names[set->kind]);
    if (status == PARATIME_OK ? !survives && !is_refusal(set) : survives || !named) {
        fail_msg("operation %d, with %d from call %zu of the %s %s callback: %s (%s)", which,
                 set->code, set->call, set->whose == FINE ? "fine" : "coarse", names[set->kind],
                 paratime_status_string(status), paratime_error_message());
    }
}

static void fail_once(scene *stage, operation which, trap *set, size_t calls,
                      const paratime_result *whole)
{
    const size_t blocks = ledger_read().blocks;
    paratime_result *result = NULL;
    set->calls = 0;
    stage->hook = spring;
    const paratime_status status =
        which == SOLVE ? scene_solve(stage, &result) : perform(stage, which, &(uint64_t){0});
    stage->hook = NULL;
    assert_true(set->calls >= set->call);
    check_status_of(set, which, status, calls);
    assert_int_equal(result != NULL, which == SOLVE && set->kind != CONTEXT);
    if (result != NULL) {
        check_partial(stage, result, is_refusal(set) ? NULL : whole);
        assert_true(status != PARATIME_OK || paratime_result_final_time(result) == stage->t1);
        assert_true(set->kind < NORM || is_refusal(set) || set->calls == set->call);
    }
    paratime_result_destroy(result);
    assert_int_equal(ledger_read().blocks, blocks);
    assert_int_equal(stage->contexts, 0);
}

/* Fails every call, or if there are more than `most`, about that many from the first to the last.
 * Returns the number of calls. */
static size_t fail_in_turn(scene *stage, operation which, trap *set, size_t most,
                           const paratime_result *whole)
{
    stage->hook = spring;
    stage->hook_data = set;
    const uint64_t digest = digest_of(stage, which);
    const size_t calls = set->calls;
    const size_t stride = calls / most + 1;
    for (size_t k = 1; k < calls + stride && calls > 0; k += k < 4 ? 1 : stride) {
        set->call = k < calls ? k : calls;
        for (set->code = -7; set->code <= 7; set->code += 14) {
            fail_once(stage, which, set, calls, whole);
        }
    }
    stage->hook = NULL;
    assert_true(calls == 0 || gives(stage, which, digest));
    return calls;
}

static void fail_callbacks(operation first, operation last, size_t most, callback kinds)
{
    size_t calls[CALLBACKS] = {0};
    for (size_t i = 0; i < RECIPES; i++) {
        scene *stage = scene_create(&recipes[i]);
        paratime_result *whole = NULL;
        assert_ok(scene_solve(stage, &whole));
        for (operation which = first; which <= last; which++) {
            for (size_t j = 0; j < (size_t)kinds * SIDES; j++) {
                trap set = {.kind = (callback)(j / SIDES), .whose = (side)(j % SIDES)};
                calls[set.kind] += fail_in_turn(stage, which, &set, most, whole);
            }
        }
        paratime_result_destroy(whole);
        scene_destroy(stage);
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
static ledger cost_of(scene *stage, size_t length, size_t *iterations)
{
    const size_t chunks = stage->recipe.chunks;
    stage->t1 = (double)length;
    assert_ok(paratime_solver_set_chunks(stage->solver,
                                         chunks == PARATIME_AUTO ? chunks : chunks * length));
    assert_ok(paratime_solver_set_keep_states(stage->solver, false));
    ledger_reset_peak();
    const ledger before = ledger_read();
    paratime_result *result = NULL;
    assert_ok(scene_solve(stage, &result));
    *iterations = paratime_result_iterations(result);
    paratime_result_destroy(result);
    const ledger after = ledger_read();
    return (ledger){.requests = after.requests - before.requests,
                    .peak_bytes = after.peak_bytes - before.bytes};
}

static void compare_lengths(const recipe *plan, size_t length)
{
    scene *stage = scene_create(plan);
    if (plan->chunks == PARATIME_AUTO) {
        /* The room for samples follows the length of a chunk. */
        assert_ok(paratime_solver_set_output(stage->solver, 0, NULL, NULL));
    }
    size_t few = 0;
    size_t many = 0;
    const ledger brief = cost_of(stage, length, &few);
    const ledger lengthy = cost_of(stage, 10 * length, &many);
    assert_true(many > 2 * few && brief.requests > 0);
    assert_int_equal(lengthy.requests, brief.requests);
    /* malloc may hand out a block that is a little larger than it was asked for. */
    assert_in_range(lengthy.peak_bytes, 1, brief.peak_bytes + 64 * brief.requests);
    scene_destroy(stage);
}

TEST(a_moving_window_needs_no_more_memory_for_a_longer_run)
{
    for (size_t i = 0; i < RECIPES; i++) {
        compare_lengths(&recipes[i], 10);
    }
    recipe automatic = recipes[WITH_LANES];
    automatic.chunks = automatic.window = PARATIME_AUTO;
    compare_lengths(&automatic, 5000);
}

static int note_requests(scene *stage, callback kind, side whose)
{
    (void)whose;
    size_t *requests = stage->hook_data;
    if (kind == GUESS && *requests == 0) {
        *requests = ledger_read().requests;
    }
    return 0;
}

TEST(classic_parareal_allocates_nothing_from_its_first_guess_on)
{
    for (size_t i = 0; i < RECIPES; i++) {
        recipe plan = recipes[i];
        plan.window = plan.chunks;
        scene *stage = scene_create(&plan);
        size_t requests = 0;
        stage->hook = note_requests;
        stage->hook_data = &requests;
        size_t iterations = 0;
        cost_of(stage, 1, &iterations);
        assert_true(iterations > 2);
        assert_int_equal(ledger_read().requests, requests);
        scene_destroy(stage);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_refused_block_or_thread_fails_the_call_and_nothing_else,
                                  ledger_close),
        cmocka_unit_test_teardown(a_refused_block_fails_cleanly_for_large_systems, ledger_close),
        cmocka_unit_test_teardown(a_refused_block_fails_cleanly_in_criteria_formulas_and_distances,
                                  ledger_close),
        cmocka_unit_test_teardown(a_callback_that_fails_ends_a_solve_unless_it_refuses_a_guess,
                                  ledger_close),
        cmocka_unit_test_teardown(a_callback_that_fails_ends_any_other_call, ledger_close),
        cmocka_unit_test_teardown(a_moving_window_needs_no_more_memory_for_a_longer_run,
                                  ledger_close),
        cmocka_unit_test_teardown(classic_parareal_allocates_nothing_from_its_first_guess_on,
                                  ledger_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
