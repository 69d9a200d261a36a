#include "property/properties.h"

#include <float.h>

#include "support/solve.h"

static const placement serial_scalar = {.kernel = "portable"};

static unsigned long long seed;
static bool unfinished;

static unsigned long long setting(const char *name, unsigned long long otherwise)
{
    const char *text = getenv(name);
    return text != NULL ? strtoull(text, NULL, 10) : otherwise;
}

bool run_cases(void (*check)(random_case *, uint64_t *), bool automatic, size_t usual)
{
    const unsigned long long first = setting("PARATIME_SEED", 1);
    const unsigned long long cases = setting("PARATIME_CASES", usual);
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

int name_the_seed(void **state)
{
    (void)state;
    if (unfinished) {
        print_error("Repeat this with PARATIME_SEED=%llu PARATIME_CASES=1\n", seed);
    }
    return 0;
}

void check_close(double actual, double expected, const char *file, int line)
{
    const double slack = isfinite(expected) ? 1e-9 * expected + 1e-140 : 0;
    if (!isnan(actual) || !isnan(expected)) {
        check_between(actual, expected - slack, expected + slack, file, line);
    }
}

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

reference *reference_create(random_case *test)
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

void reference_destroy(reference *ref)
{
    paratime_propagator_destroy(ref->fine);
    paratime_propagator_destroy(ref->coarse);
    free(ref);
}

bool compare_with_serial(const reference *ref, const solve_record *record)
{
    const paratime_result *result = record->result;
    if (paratime_result_max_jump(result) > 0 || record->status == PARATIME_ERR_BUDGET) {
        assert_int_not_equal(paratime_result_stop_reason(result), PARATIME_STOP_EXACT);
        assert_true(paratime_result_iterations(result) < ref->N || record->status != PARATIME_OK);
        return false;
    }
    double u[MAX_DIM];
    const size_t reached = reference_serial(ref, u);
    assert_int_equal(paratime_result_chunks(result), reached);
    assert_same_bits(paratime_result_final_state(result), u, ref->test->system.dim);
    assert_int_equal(record->status == PARATIME_OK, reached == ref->N);
    assert_int_equal(paratime_result_stop_reason(result),
                     reached == ref->N ? PARATIME_STOP_EXACT : PARATIME_STOP_FAILED);
    return reached == ref->N && reached > 1;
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

void check_output(random_case *test, const placement placements[2],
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

void check_chain(const reference *ref, const paratime_result *result)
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
