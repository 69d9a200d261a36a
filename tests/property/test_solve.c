/* Random cases against a simple Parareal. */
#include "property/properties.h"
#include "support/solve.h"

static struct {
    size_t early, exact, cut, failed, budget, iterated, serial;
} coverage;

/* ---- Chunks and windows that are set. ---- */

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

static void check_against_reference(random_case *test, uint64_t *rng)
{
    reference *ref = reference_create(test);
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
    coverage.exact += compare_with_serial(ref, &record);
    if (kept && random_bool(rng, 0.5)) {
        check_output(test, placements, &record);
    }
    coverage.early += status == PARATIME_OK && ref->K > 1 && ref->K < ref->N;
    coverage.cut += status == PARATIME_OK && ref->cuts > 0;
    coverage.budget += status == PARATIME_ERR_BUDGET;
    coverage.failed += status != PARATIME_OK && status != PARATIME_ERR_BUDGET;
    paratime_result_destroy(record.result);
    reference_destroy(ref);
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
    reference *ref = reference_create(test);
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
    reference_destroy(ref);
}

TEST(an_automatic_solve_holds_its_jumps_and_repeats_itself)
{
    memset(&coverage, 0, sizeof coverage);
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
