/* Random cases against plain Parareal. PARATIME_SEED is the first seed and PARATIME_CASES their
 * number; a failure prints the pair that repeats it. */
#include <float.h>

#include "hard/plain.h"
#include "support/solve.h"

enum {
    POOLS = 4,
    /* So many cases are sure to meet everything that `met` counts. */
    REPRESENTATIVE = 300,
};

static paratime_pool *pools[POOLS]; /* the first is NULL */
static const venue plainest = {.kernel = "portable"};

static unsigned long long seed;
static bool unfinished;
static struct {
    size_t early, exact, cut, failed, budget, iterated, serial;
} met;

static unsigned long long setting(const char *name, unsigned long long otherwise)
{
    const char *text = getenv(name);
    return text != NULL ? strtoull(text, NULL, 10) : otherwise;
}

/* Returns whether the cases were enough to be representative. */
static bool run_cases(void (*check)(trial *, uint64_t *), bool automatic, size_t usual)
{
    const unsigned long long first = setting("PARATIME_SEED", 1);
    const unsigned long long cases = setting("PARATIME_CASES", usual);
    memset(&met, 0, sizeof met);
    unfinished = true;
    for (seed = first; seed - first < cases; seed++) {
        uint64_t dice = stir(seed, 1, &(double){automatic});
        trial *test = trial_draw(&dice, automatic);
        check(test, &dice);
        trial_finish(test);
    }
    unfinished = false;
    return cases >= REPRESENTATIVE;
}

static int name_the_seed(void **state)
{
    (void)state;
    if (unfinished) {
        print_error("Repeat this with PARATIME_SEED=%llu PARATIME_CASES=1\n", seed);
    }
    return 0;
}

static venue draw_venue(uint64_t *dice)
{
    static const char *const kernels[] = {"portable", "avx2", "avx512"};
    venue place = {.pool = pools[pick(dice, 0, POOLS - 1)]};
    place.kernel = kernels[pick(dice, 0, COUNT(kernels) - 1)];
    place.batch = chance(dice, 0.5);
    place.contexts = chance(dice, 0.3);
    return place;
}

/* For norms and what is made of them, which the test sums in another order. */
#define assert_close(actual, expected) check_close(actual, expected, __LINE__)

static void check_close(double actual, double expected, int line)
{
    const double slack = isfinite(expected) ? 1e-9 * expected + 1e-140 : 0;
    if (!isnan(actual) || !isnan(expected)) {
        check_between(actual, expected - slack, expected + slack, __FILE__, line);
    }
}

/* ---- Chunks and windows that are set. ---- */

static int stand_still(double t0, double t1, double *u, void *user)
{
    (void)t0, (void)t1, (void)u, (void)user;
    return 0;
}

/* The last bit of a boundary's time is the library's to choose: ask it, and check the rest. */
static void find_boundaries(plain *p)
{
    const double t0 = p->test->system.t0;
    const double t1 = p->test->system.t1;
    paratime_propagator *still[2];
    for (size_t i = 0; i < 2; i++) {
        assert_ok(paratime_propagator_create_custom(&still[i], 1, stand_still, NULL));
    }
    const rig setup = rig_make(still[0], still[1], p->test->chunks);
    paratime_result *result = rig_solve(&setup, t0, t1, &(double){0});
    const double ulp = DBL_EPSILON * fmax(fabs(t0), fabs(t1));
    const double room = t0 != t1 ? fmax(1, floor(fabs(t1 - t0) / ulp) - 1) : 0;
    p->N = paratime_result_chunks(result);
    assert_between((double)p->N, fmin((double)p->test->chunks, room), (double)p->test->chunks);
    p->T[0] = t0;
    for (size_t n = 1; n <= p->N; n++) {
        p->T[n] = paratime_result_time(result, n);
        assert_near(p->T[n], (double)(t0 + ((long double)t1 - t0) * n / p->N), 2 * ulp);
        assert_true(t1 > t0 ? p->T[n] > p->T[n - 1] : p->T[n] < p->T[n - 1]);
    }
    assert_true(p->T[p->N] == t1);
    paratime_result_destroy(result);
    rig_free(&setup);
}

static plain *prepare(trial *test)
{
    plain *p = calloc(1, sizeof *p);
    assert_non_null(p);
    p->test = test;
    p->fine = method_propagator(&test->fine, &plainest);
    p->coarse = method_propagator(&test->coarse, &plainest);
    if (test->chunks != PARATIME_AUTO) {
        find_boundaries(p);
    }
    return p;
}

static void discard(plain *p)
{
    paratime_propagator_destroy(p->fine);
    paratime_propagator_destroy(p->coarse);
    free(p);
}

static void compare_iterations(const plain *p, const paratime_result *result)
{
    assert_int_equal(paratime_result_iterations(result), p->K);
    assert_true(p->K <= p->N);
    for (size_t k = 1; k <= p->K; k++) {
        assert_int_equal(paratime_result_window_chunks(result, k), p->batches[k].chunks);
        assert_close(paratime_result_criterion_value(result, k), p->batches[k].value);
        assert_close(paratime_result_weight(result, k), p->batches[k].weight);
    }
    assert_close(paratime_result_max_secant(result), p->max_secant);
}

static void compare_solution(const plain *p, const paratime_result *result, bool kept)
{
    const trial *test = p->test;
    const size_t chunks = p->solved;
    assert_int_equal(paratime_result_chunks(result), chunks);
    assert_int_equal(paratime_result_accepted_chunks(result), p->accepted);
    assert_true(paratime_result_final_time(result) == p->T[p->accepted]);
    assert_same_bits(paratime_result_final_state(result), p->F[p->accepted], test->system.dim);
    double largest = 0;
    size_t trusted = p->accepted;
    for (size_t n = chunks + 1; n-- > 0;) {
        const double *start = n < chunks ? p->U[n] : p->F[n];
        const double jump = method_distance(&test->fine, start, p->F[n]);
        const double allowed = test->atol + test->rtol * method_distance(&test->fine, start, NULL);
        largest = fmax(largest, jump);
        trusted = n < trusted && jump > allowed ? n : trusted;
        if (kept) {
            assert_true(paratime_result_time(result, n) == p->T[n]);
            assert_same_bits(paratime_result_state(result, n), start, test->system.dim);
            assert_close(paratime_result_jump(result, n), jump);
        }
    }
    assert_close(paratime_result_max_jump(result), largest);
    assert_true(paratime_result_trusted_time(result) == p->T[trusted]);
}

/* Until it accepts a jump, a solve is the serial fine run, and fails only where that does. */
static void compare_with_serial(const plain *p, const report *seen)
{
    const paratime_result *result = seen->result;
    if (paratime_result_max_jump(result) > 0 || seen->status == PARATIME_ERR_BUDGET) {
        assert_int_not_equal(paratime_result_stop_reason(result), PARATIME_STOP_EXACT);
        assert_true(paratime_result_iterations(result) < p->N || seen->status != PARATIME_OK);
        return;
    }
    double u[MAX_DIM];
    const size_t reached = plain_serial(p, u);
    assert_int_equal(paratime_result_chunks(result), reached);
    assert_same_bits(paratime_result_final_state(result), u, p->test->system.dim);
    assert_int_equal(seen->status == PARATIME_OK, reached == p->N);
    assert_int_equal(paratime_result_stop_reason(result),
                     reached == p->N ? PARATIME_STOP_EXACT : PARATIME_STOP_FAILED);
    met.exact += reached == p->N && reached > 1;
}

/* The step to a time of output can fail where the steps of the solution do not. */
static bool output_failed(const report *seen)
{
    return strstr(seen->message, ": output, chunk") != NULL;
}

static void compare_reports(const trial *test, const report *loud, const report *quiet)
{
    const size_t dim = test->system.dim;
    if (output_failed(loud)) {
        assert_false(test->system.tame && paratime_result_max_jump(quiet->result) < 1);
        for (size_t n = 0; n < paratime_result_chunks(loud->result); n++) {
            assert_same_bits(paratime_result_state(loud->result, n),
                             paratime_result_state(quiet->result, n), dim);
        }
        return;
    }
    assert_int_equal(loud->status, quiet->status);
    assert_same_result(loud->result, quiet->result);
    if (loud->status == PARATIME_OK) {
        assert_true(loud->output_time == test->system.t1);
        assert_same_bits(loud->output_state, paratime_result_final_state(loud->result), dim);
    }
}

/* Two solves with output, in `places` that must make no difference, against one without. */
static void check_output(trial *test, const venue places[2], const report *quiet)
{
    const report first = trial_solve(test, &places[0], true, true);
    const report second = trial_solve(test, &places[1], true, false);
    compare_reports(test, &first, quiet);
    assert_int_equal(second.status, first.status);
    assert_int_equal(second.outputs, first.outputs);
    assert_int_equal(second.output_hash, first.output_hash);
    assert_int_equal(paratime_result_iterations(second.result),
                     paratime_result_iterations(first.result));
    assert_same_bits(paratime_result_final_state(second.result),
                     paratime_result_final_state(first.result), test->system.dim);
    paratime_result_destroy(first.result);
    paratime_result_destroy(second.result);
}

static void check_against_plain(trial *test, uint64_t *dice)
{
    plain *p = prepare(test);
    const paratime_status status = plain_parareal(p);
    venue places[3];
    for (size_t i = 0; i < COUNT(places); i++) {
        places[i] = draw_venue(dice);
    }
    const bool kept = chance(dice, 0.8);
    const report seen = trial_solve(test, &places[2], false, kept);
    assert_int_equal(seen.status, status);
    compare_iterations(p, seen.result);
    compare_solution(p, seen.result, kept);
    compare_with_serial(p, &seen);
    if (kept && chance(dice, 0.5)) {
        check_output(test, places, &seen);
    }
    met.early += status == PARATIME_OK && p->K > 1 && p->K < p->N;
    met.cut += status == PARATIME_OK && p->cuts > 0;
    met.budget += status == PARATIME_ERR_BUDGET;
    met.failed += status != PARATIME_OK && status != PARATIME_ERR_BUDGET;
    paratime_result_destroy(seen.result);
    discard(p);
}

TEST(a_solve_is_plain_parareal_wherever_it_runs)
{
    if (run_cases(check_against_plain, false, 1000)) {
        print_message("%zu stopped early, %zu were exact, %zu survived a failed guess, %zu failed "
                      "and %zu spent their budget\n",
                      met.early, met.exact, met.cut, met.failed, met.budget);
        assert_true(met.early && met.exact && met.cut && met.failed && met.budget);
    }
}

/* ---- Automatic ones. ---- */

static void check_chain(const plain *p, const paratime_result *result)
{
    const trial *test = p->test;
    const size_t dim = test->system.dim;
    const size_t accepted = paratime_result_accepted_chunks(result);
    assert_true(paratime_result_time(result, 0) == test->system.t0);
    assert_true(paratime_result_time(result, accepted) == paratime_result_final_time(result));
    assert_same_bits(paratime_result_state(result, 0), test->system.u0, dim);
    for (size_t n = 1; n <= paratime_result_chunks(result); n++) {
        const double from = paratime_result_time(result, n - 1);
        const double to = paratime_result_time(result, n);
        assert_true(test->system.t1 > test->system.t0 ? to > from : to < from);
        assert_true(test->chunks == PARATIME_AUTO || to == p->T[n]);
        double u[MAX_DIM];
        memcpy(u, paratime_result_state(result, n - 1), dim * sizeof *u);
        assert_ok(paratime_propagate(p->fine, from, to, u));
        const double *next = paratime_result_state(result, n);
        const double jump = method_distance(&test->fine, next, u);
        assert_close(paratime_result_jump(result, n), jump);
        if (n == accepted) {
            assert_same_bits(paratime_result_final_state(result), u, dim);
        } else if (n < accepted && test->rule == JUMP) {
            const double size = method_distance(&test->fine, next, NULL);
            assert_between(jump, 0, (test->atol + test->rtol * size) * (1 + 1e-12));
        }
    }
}

static void check_automatic(trial *test, uint64_t *dice)
{
    plain *p = prepare(test);
    /* The plan depends on the workers and the lanes, but on nothing else. */
    const venue place = draw_venue(dice);
    venue places[] = {place, draw_venue(dice)};
    places[1].pool = place.pool;
    places[1].batch = place.batch;
    const report seen = trial_solve(test, &place, false, true);
    const paratime_result *result = seen.result;
    const bool failed = seen.status != PARATIME_OK && seen.status != PARATIME_ERR_BUDGET;
    check_chain(p, result);
    assert_true(paratime_result_iterations(result) <=
                paratime_result_accepted_chunks(result) + failed);
    assert_int_equal(seen.status == PARATIME_OK,
                     paratime_result_final_time(result) == test->system.t1);
    if (failed && test->system.tame && test->rule == JUMP) {
        fail_msg("%s", seen.message);
    }
    if (test->chunks != PARATIME_AUTO) {
        compare_with_serial(p, &seen);
    }
    check_output(test, places, &seen);
    met.iterated += paratime_result_max_jump(result) > 0;
    met.serial += paratime_result_fallback_length(result) > 0;
    met.failed += failed;
    paratime_result_destroy(seen.result);
    discard(p);
}

TEST(an_automatic_solve_holds_its_jumps_and_repeats_itself)
{
    if (run_cases(check_automatic, true, REPRESENTATIVE)) {
        print_message("%zu accepted jumps, %zu stepped serially and %zu failed\n", met.iterated,
                      met.serial, met.failed);
        assert_true(met.iterated && met.serial && met.failed);
    }
}

static int start_pools(void **state)
{
    (void)state;
    static const size_t workers[POOLS] = {0, 2, 3, 7};
    for (size_t i = 1; i < POOLS; i++) {
        assert_ok(paratime_pool_create(&pools[i], workers[i]));
    }
    return 0;
}

static int stop_pools(void **state)
{
    (void)state;
    for (size_t i = 0; i < POOLS; i++) {
        paratime_pool_destroy(pools[i]);
    }
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_solve_is_plain_parareal_wherever_it_runs, name_the_seed),
        cmocka_unit_test_teardown(an_automatic_solve_holds_its_jumps_and_repeats_itself,
                                  name_the_seed),
    };
    return cmocka_run_group_tests(tests, start_pools, stop_pools);
}
