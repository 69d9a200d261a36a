/* Random cases against a simple Parareal. PARATIME_SEED is the first seed and PARATIME_CASES their
 * number; a failure prints the pair that repeats it. */
#include <float.h>

#include "property/reference.h"
#include "support/solve.h"

enum {
    /* This many cases include every kind that `coverage` counts. */
    REPRESENTATIVE = 300,
};

static const placement serial_scalar = {.kernel = "portable"};

static unsigned long long seed;
static bool unfinished;
static struct {
    size_t early, exact, cut, failed, budget, iterated, serial;
} coverage;

static unsigned long long setting(const char *name, unsigned long long otherwise)
{
    const char *text = getenv(name);
    return text != NULL ? strtoull(text, NULL, 10) : otherwise;
}

/* Returns whether the cases were enough to be representative. */
static bool run_cases(void (*check)(random_case *, uint64_t *), bool automatic, size_t usual)
{
    const unsigned long long first = setting("PARATIME_SEED", 1);
    const unsigned long long cases = setting("PARATIME_CASES", usual);
    memset(&coverage, 0, sizeof coverage);
    unfinished = true;
    for (seed = first; seed - first < cases; seed++) {
        uint64_t rng = hash_values(seed, 1, &(double){automatic});
        random_case *test = random_case_draw(&rng, automatic);
        check(test, &rng);
        random_case_finish(test);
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

/* Takes the boundaries' times from the library, which may round them as it likes, and checks that
 * they are equally spaced. */
static void find_boundaries(reference *ref)
{
    const double t0 = ref->test->system.t0;
    const double t1 = ref->test->system.t1;
    paratime_propagator *still[2];
    for (size_t i = 0; i < 2; i++) {
        assert_ok(paratime_propagator_create_custom(&still[i], 1, stand_still, NULL));
    }
    const solver_setup setup = setup_make(still[0], still[1], ref->test->chunks);
    paratime_result *result = setup_solve(&setup, t0, t1, &(double){0});
    const double ulp = DBL_EPSILON * fmax(fabs(t0), fabs(t1));
    const double room = t0 != t1 ? fmax(1, floor(fabs(t1 - t0) / ulp) - 1) : 0;
    ref->N = paratime_result_chunks(result);
    assert_between((double)ref->N, fmin((double)ref->test->chunks, room),
                   (double)ref->test->chunks);
    ref->T[0] = t0;
    for (size_t n = 1; n <= ref->N; n++) {
        ref->T[n] = paratime_result_time(result, n);
        assert_near(ref->T[n], (double)(t0 + ((long double)t1 - t0) * n / ref->N), 2 * ulp);
        assert_true(t1 > t0 ? ref->T[n] > ref->T[n - 1] : ref->T[n] < ref->T[n - 1]);
    }
    assert_true(ref->T[ref->N] == t1);
    paratime_result_destroy(result);
    setup_free(&setup);
}

static reference *prepare(random_case *test)
{
    reference *ref = calloc(1, sizeof *ref);
    assert_non_null(ref);
    ref->test = test;
    ref->fine = random_propagator_create(&test->fine, &serial_scalar);
    ref->coarse = random_propagator_create(&test->coarse, &serial_scalar);
    if (test->chunks != PARATIME_AUTO) {
        find_boundaries(ref);
    }
    return ref;
}

static void discard(reference *ref)
{
    paratime_propagator_destroy(ref->fine);
    paratime_propagator_destroy(ref->coarse);
    free(ref);
}

static void compare_iterations(const reference *ref, const paratime_result *result)
{
    assert_int_equal(paratime_result_iterations(result), ref->K);
    assert_true(ref->K <= ref->N);
    for (size_t k = 1; k <= ref->K; k++) {
        assert_int_equal(paratime_result_window_chunks(result, k), ref->batches[k].chunks);
        assert_close(paratime_result_criterion_value(result, k), ref->batches[k].value);
        assert_close(paratime_result_weight(result, k), ref->batches[k].weight);
    }
    assert_close(paratime_result_max_secant(result), ref->max_secant);
}

static void compare_solution(const reference *ref, const paratime_result *result, bool kept)
{
    const random_case *test = ref->test;
    const size_t chunks = ref->solved;
    assert_int_equal(paratime_result_chunks(result), chunks);
    assert_int_equal(paratime_result_accepted_chunks(result), ref->accepted);
    assert_true(paratime_result_final_time(result) == ref->T[ref->accepted]);
    assert_same_bits(paratime_result_final_state(result), ref->F[ref->accepted], test->system.dim);
    double largest = 0;
    size_t trusted = ref->accepted;
    for (size_t n = chunks + 1; n-- > 0;) {
        const double *start = n < chunks ? ref->U[n] : ref->F[n];
        const double jump = random_propagator_distance(&test->fine, start, ref->F[n]);
        const double allowed =
            test->atol + test->rtol * random_propagator_distance(&test->fine, start, NULL);
        largest = fmax(largest, jump);
        trusted = n < trusted && jump > allowed ? n : trusted;
        if (kept) {
            assert_true(paratime_result_time(result, n) == ref->T[n]);
            assert_same_bits(paratime_result_state(result, n), start, test->system.dim);
            assert_close(paratime_result_jump(result, n), jump);
        }
    }
    assert_close(paratime_result_max_jump(result), largest);
    assert_true(paratime_result_trusted_time(result) == ref->T[trusted]);
}

/* Until it accepts a jump, a solve is the serial fine run, and fails only where that does. */
static void compare_with_serial(const reference *ref, const solve_record *record)
{
    const paratime_result *result = record->result;
    if (paratime_result_max_jump(result) > 0 || record->status == PARATIME_ERR_BUDGET) {
        assert_int_not_equal(paratime_result_stop_reason(result), PARATIME_STOP_EXACT);
        assert_true(paratime_result_iterations(result) < ref->N || record->status != PARATIME_OK);
        return;
    }
    double u[MAX_DIM];
    const size_t reached = reference_serial(ref, u);
    assert_int_equal(paratime_result_chunks(result), reached);
    assert_same_bits(paratime_result_final_state(result), u, ref->test->system.dim);
    assert_int_equal(record->status == PARATIME_OK, reached == ref->N);
    assert_int_equal(paratime_result_stop_reason(result),
                     reached == ref->N ? PARATIME_STOP_EXACT : PARATIME_STOP_FAILED);
    coverage.exact += reached == ref->N && reached > 1;
}

/* The step to a time of output can fail where the steps of the solution do not. */
static bool output_failed(const solve_record *record)
{
    return strstr(record->message, ": output, chunk") != NULL;
}

static void compare_records(const random_case *test, const solve_record *with_output,
                            const solve_record *without_output)
{
    const size_t dim = test->system.dim;
    if (output_failed(with_output)) {
        assert_false(test->system.mild && paratime_result_max_jump(without_output->result) < 1);
        for (size_t n = 0; n < paratime_result_chunks(with_output->result); n++) {
            assert_same_bits(paratime_result_state(with_output->result, n),
                             paratime_result_state(without_output->result, n), dim);
        }
        return;
    }
    assert_int_equal(with_output->status, without_output->status);
    assert_same_result(with_output->result, without_output->result);
    if (with_output->status == PARATIME_OK) {
        assert_true(with_output->output_time == test->system.t1);
        assert_same_bits(with_output->output_state,
                         paratime_result_final_state(with_output->result), dim);
    }
}

/* Two solves with output, in `placements` that must make no difference, against one without. */
static void check_output(random_case *test, const placement placements[2],
                         const solve_record *without_output)
{
    const solve_record first = random_case_solve(test, &placements[0], true, true);
    const solve_record second = random_case_solve(test, &placements[1], true, false);
    compare_records(test, &first, without_output);
    assert_int_equal(second.status, first.status);
    assert_int_equal(second.outputs, first.outputs);
    assert_int_equal(second.output_hash, first.output_hash);
    assert_int_equal(second.monitor_hash, first.monitor_hash);
    assert_int_equal(paratime_result_iterations(second.result),
                     paratime_result_iterations(first.result));
    assert_same_bits(paratime_result_final_state(second.result),
                     paratime_result_final_state(first.result), test->system.dim);
    paratime_result_destroy(first.result);
    paratime_result_destroy(second.result);
}

static void check_against_reference(random_case *test, uint64_t *rng)
{
    reference *ref = prepare(test);
    const paratime_status status = reference_parareal(ref);
    placement placements[3];
    for (size_t i = 0; i < COUNT(placements); i++) {
        placements[i] = placement_draw(rng);
    }
    const bool kept = random_bool(rng, 0.8);
    const solve_record record = random_case_solve(test, &placements[2], false, kept);
    assert_int_equal(record.status, status);
    compare_iterations(ref, record.result);
    compare_solution(ref, record.result, kept);
    compare_with_serial(ref, &record);
    if (kept && random_bool(rng, 0.5)) {
        check_output(test, placements, &record);
    }
    coverage.early += status == PARATIME_OK && ref->K > 1 && ref->K < ref->N;
    coverage.cut += status == PARATIME_OK && ref->cuts > 0;
    coverage.budget += status == PARATIME_ERR_BUDGET;
    coverage.failed += status != PARATIME_OK && status != PARATIME_ERR_BUDGET;
    paratime_result_destroy(record.result);
    discard(ref);
}

TEST(a_solve_matches_the_reference_wherever_it_runs)
{
    if (run_cases(check_against_reference, false, 1000)) {
        print_message("%zu stopped early, %zu were exact, %zu survived a failed guess, %zu failed "
                      "and %zu spent their budget\n",
                      coverage.early, coverage.exact, coverage.cut, coverage.failed,
                      coverage.budget);
        assert_true(coverage.early && coverage.exact && coverage.cut && coverage.failed &&
                    coverage.budget);
    }
}

/* ---- Automatic ones. ---- */

static void check_chain(const reference *ref, const paratime_result *result)
{
    const random_case *test = ref->test;
    const size_t dim = test->system.dim;
    const size_t accepted = paratime_result_accepted_chunks(result);
    assert_true(paratime_result_time(result, 0) == test->system.t0);
    assert_true(paratime_result_time(result, accepted) == paratime_result_final_time(result));
    assert_same_bits(paratime_result_state(result, 0), test->system.u0, dim);
    for (size_t n = 1; n <= paratime_result_chunks(result); n++) {
        const double from = paratime_result_time(result, n - 1);
        const double to = paratime_result_time(result, n);
        assert_true(test->system.t1 > test->system.t0 ? to > from : to < from);
        assert_true(test->chunks == PARATIME_AUTO || to == ref->T[n]);
        double u[MAX_DIM];
        memcpy(u, paratime_result_state(result, n - 1), dim * sizeof *u);
        assert_ok(paratime_propagate(ref->fine, from, to, u));
        const double *next = paratime_result_state(result, n);
        const double jump = random_propagator_distance(&test->fine, next, u);
        assert_close(paratime_result_jump(result, n), jump);
        if (n == accepted) {
            assert_same_bits(paratime_result_final_state(result), u, dim);
        } else if (n < accepted && test->rule == JUMP) {
            const double size = random_propagator_distance(&test->fine, next, NULL);
            assert_between(jump, 0, (test->atol + test->rtol * size) * (1 + 1e-12));
        }
    }
}

static bool is_one_crossing(const random_case *test)
{
    return test->chunks == PARATIME_AUTO && test->rule <= UPDATE && test->atol == 0 &&
           test->rtol == 0 && !test->default_criterion && test->fine.kind <= IMPLICIT &&
           !test->fine.reduced;
}

static void check_one_crossing(const reference *ref, const solve_record *record)
{
    const random_problem *system = &ref->test->system;
    double u[MAX_DIM];
    memcpy(u, system->u0, sizeof u);
    assert_near(paratime_result_max_jump(record->result), 0, 0);
    if (record->status != PARATIME_ERR_BUDGET) {
        assert_int_equal(paratime_propagate(ref->fine, system->t0, system->t1, u), record->status);
    }
    if (record->status == PARATIME_OK) {
        assert_same_bits(paratime_result_final_state(record->result), u, system->dim);
    }
}

static void check_automatic(random_case *test, uint64_t *rng)
{
    reference *ref = prepare(test);
    /* The plan depends on the workers and the lanes, but on nothing else. */
    const placement where = placement_draw(rng);
    placement placements[] = {where, placement_draw(rng)};
    placements[1].pool = where.pool;
    placements[1].batch = where.batch;
    const solve_record record = random_case_solve(test, &where, false, true);
    const paratime_result *result = record.result;
    const bool failed = record.status != PARATIME_OK && record.status != PARATIME_ERR_BUDGET;
    if (is_one_crossing(test)) {
        check_one_crossing(ref, &record);
    } else {
        check_chain(ref, result);
    }
    assert_true(paratime_result_iterations(result) <=
                paratime_result_accepted_chunks(result) + failed);
    assert_int_equal(record.status == PARATIME_OK,
                     paratime_result_final_time(result) == test->system.t1);
    if (failed && test->system.mild && test->rule == JUMP) {
        fail_msg("%s", record.message);
    }
    if (test->chunks != PARATIME_AUTO) {
        compare_with_serial(ref, &record);
    }
    check_output(test, placements, &record);
    coverage.iterated += paratime_result_max_jump(result) > 0;
    coverage.serial += paratime_result_fallback_length(result) > 0;
    coverage.failed += failed;
    paratime_result_destroy(record.result);
    discard(ref);
}

TEST(an_automatic_solve_holds_its_jumps_and_repeats_itself)
{
    if (run_cases(check_automatic, true, REPRESENTATIVE)) {
        print_message("%zu accepted jumps, %zu stepped serially and %zu failed\n",
                      coverage.iterated, coverage.serial, coverage.failed);
        assert_true(coverage.iterated && coverage.serial && coverage.failed);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_solve_matches_the_reference_wherever_it_runs, name_the_seed),
        cmocka_unit_test_teardown(an_automatic_solve_holds_its_jumps_and_repeats_itself,
                                  name_the_seed),
    };
    return cmocka_run_group_tests(tests, placement_start_pools, placement_stop_pools);
}
