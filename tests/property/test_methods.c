/* Random cases for the methods beyond plain Parareal, which have no reference to match. */
#include <float.h>

#include "property/properties.h"
#include "support/solve.h"

enum {
    MAX_ADDED = 2
};

typedef enum method_kind {
    AUTOMATIC_COARSE,
    MGRIT,
    CORRECTED,
    PFASST,
    METHOD_KINDS
} method_kind;

typedef struct method {
    method_kind kind;
    size_t added; /* levels */
    random_propagator levels[MAX_ADDED];
    size_t factors[MAX_ADDED];
    paratime_relaxation relaxation;
    paratime_cycle cycle;
    paratime_correction correction;
    size_t rank;
    bool estimate;
} method;

/* For each kind, the solves that iterated and accepted a jump. */
static size_t iterated[METHOD_KINDS];

static paratime_solver *make_solver(random_case *test, const placement *where)
{
    method *self = test->method;
    paratime_propagator *fine = random_propagator_create(&test->fine, where);
    paratime_propagator *coarse = random_propagator_create(&test->coarse, where);
    paratime_solver *solver = NULL;
    assert_ok(self->kind == AUTOMATIC_COARSE ? paratime_solver_create_auto(&solver, fine)
              : self->kind == PFASST         ? paratime_solver_create_pfasst(&solver, fine, coarse)
                                             : paratime_solver_create(&solver, fine, coarse));
    paratime_propagator_destroy(fine);
    paratime_propagator_destroy(coarse);
    assert_ok(paratime_solver_set_chunks(solver, test->chunks));
    for (size_t i = 0; i < self->added; i++) {
        paratime_propagator *level = random_propagator_create(&self->levels[i], where);
        assert_ok(paratime_solver_add_level(solver, level, self->factors[i]));
        paratime_propagator_destroy(level);
    }
    if (self->kind == MGRIT) {
        assert_ok(paratime_solver_set_relaxation(solver, self->relaxation));
        assert_ok(paratime_solver_set_cycle(solver, self->cycle));
    } else if (self->kind == CORRECTED) {
        assert_ok(paratime_solver_set_correction(solver, self->correction));
        assert_ok(paratime_solver_set_correction_rank(solver, self->rank));
    }
    assert_ok(paratime_solver_set_error_estimate(solver, self->estimate));
    return solver;
}

static void draw_mgrit(method *self, const random_case *test, uint64_t *rng)
{
    self->added = random_integer(rng, 0, MAX_ADDED);
    self->relaxation =
        self->added == 0 || random_bool(rng, 0.5) ? PARATIME_RELAX_FCF : PARATIME_RELAX_F;
    self->cycle = random_bool(rng, 0.5) ? PARATIME_CYCLE_F : PARATIME_CYCLE_V;
    for (size_t i = 0; i < self->added; i++) {
        self->factors[i] = random_integer(rng, 2, 4);
        random_propagator_draw(&self->levels[i], &test->system, random_magnitude(rng, 1, 20), rng);
    }
}

/* ---- Methods whose chunks are fine solves. ---- */

static void draw_method(method *self, random_case *test, uint64_t *rng)
{
    const bool has_problem = test->fine.kind != CUSTOM && !test->fine.reduced;
    self->kind =
        (method_kind)random_integer(rng, has_problem ? AUTOMATIC_COARSE : MGRIT, CORRECTED);
    if (self->kind == MGRIT) {
        draw_mgrit(self, test, rng);
    }
    self->correction =
        random_bool(rng, 0.5) ? PARATIME_CORRECTION_SECANT : PARATIME_CORRECTION_TANGENT;
    self->rank =
        test->system.dim > 6 || random_bool(rng, 0.5) ? random_integer(rng, 1, 4) : PARATIME_AUTO;
    self->estimate = random_bool(rng, 0.3);
    if (has_problem && random_bool(rng, 0.15)) {
        test->rule = FINE_ERROR_RULE;
        test->atol = random_magnitude(rng, 1e-2, 1);
    }
    test->make_solver = make_solver;
    test->method = self;
}

static void check_what_it_says(const method *self, const solve_record *record)
{
    const paratime_result *result = record->result;
    const double estimate = paratime_result_error_estimate(result);
    if (!self->estimate) {
        assert_true(isnan(estimate) && isnan(paratime_result_error_time(result)));
    } else if (record->status == PARATIME_OK) {
        /* PFASST's sweeps stop at other residuals than SDC's, even with no jump. */
        const bool serial = paratime_result_max_jump(result) == 0 && self->kind != PFASST;
        assert_between(estimate, 0, serial ? 0 : INFINITY);
    }
    const size_t levels = paratime_result_levels(result);
    assert_true(self->kind == AUTOMATIC_COARSE || levels == 2 + self->added);
    size_t calls = 0;
    for (size_t level = 1; level < levels; level++) {
        calls += paratime_result_level_count(result, level, PARATIME_COUNT_RHS);
    }
    assert_int_equal(calls, paratime_result_coarse_count(result, PARATIME_COUNT_RHS));
    const bool chose = paratime_result_coarse_tableau(result) != NULL;
    assert_true(self->kind == AUTOMATIC_COARSE || !chose);
    assert_int_equal(paratime_result_coarse_step(result) > 0, chose);
    assert_true(strlen(paratime_result_plan_text(result)) > 0);
}

/* Against the solve that it is for, with the default criterion and all chunks at once. */
static void check_prediction(random_case *test, const placement *where)
{
    const random_problem *system = &test->system;
    paratime_solver *solver = make_solver(test, where);
    paratime_result *result = NULL;
    size_t predicted = 0;
    if (paratime_solve(solver, system->t0, system->t1, system->u0, &result) == PARATIME_OK) {
        assert_ok(
            paratime_predict_iterations(solver, system->t0, system->t1, system->u0, &predicted));
        assert_in_range(paratime_result_iterations(result), 0, predicted + 1);
        assert_in_range(predicted, 0, paratime_result_chunks(result));
    }
    paratime_result_destroy(result);
    paratime_solver_destroy(solver);
}

static void finish(method *self)
{
    for (size_t i = 0; i < self->added; i++) {
        random_propagator_finish(&self->levels[i]);
    }
}

static void check_method(random_case *test, uint64_t *rng)
{
    method self = {0};
    draw_method(&self, test, rng);
    reference *ref = reference_create(test);
    const placement placements[] = {placement_draw(rng), placement_draw(rng), placement_draw(rng)};
    const solve_record record = random_case_solve(test, &placements[2], false, true);
    const bool failed = record.status != PARATIME_OK && record.status != PARATIME_ERR_BUDGET;
    check_chain(ref, record.result);
    compare_with_serial(ref, &record);
    check_what_it_says(&self, &record);
    assert_true(paratime_result_iterations(record.result) <=
                paratime_result_accepted_chunks(record.result) + failed);
    check_output(test, placements, &record);
    if (self.kind != AUTOMATIC_COARSE && test->system.mild && test->chunks <= 16) {
        check_prediction(test, &placements[0]);
    }
    iterated[self.kind] += paratime_result_max_jump(record.result) > 0;
    paratime_result_destroy(record.result);
    reference_destroy(ref);
    finish(&self);
}

TEST(every_method_holds_its_jumps_wherever_it_runs)
{
    if (run_cases(check_method, false, REPRESENTATIVE)) {
        assert_true(iterated[AUTOMATIC_COARSE] && iterated[MGRIT] && iterated[CORRECTED]);
    }
}

/* ---- PFASST. ---- */

static double time_ulp(const random_problem *system)
{
    return DBL_EPSILON * fmax(fabs(system->t0), fabs(system->t1));
}

static void draw_pfasst(method *self, random_case *test, uint64_t *rng)
{
    random_propagator *fine = &test->fine;
    self->kind = PFASST;
    fine->reduced = false;
    random_problem_truncate(&fine->system, &test->system, test->system.dim);
    /* PFASST refuses a step that is lost in the rounding of the time. */
    const random_problem *system = &test->system;
    fine->step = fmax(fine->step, fmax(fabs(system->t1 - system->t0) / 20, 16 * time_ulp(system)));
    fine->tolerance = 1e-9;
    random_propagator_draw_sdc(fine, 4, true, rng);
    random_propagator_draw_sdc(&test->coarse, fine->sdc.nodes, true, rng);
    test->coarse.step = fine->step;
    if (!test->coarse.reduced && random_bool(rng, 0.3)) {
        random_propagator_draw(&self->levels[0], &test->system, 1, rng);
        random_propagator_draw_sdc(&self->levels[0], test->coarse.sdc.nodes, true, rng);
        self->levels[0].step = fine->step;
        self->factors[0] = self->added = 1;
    }
    self->estimate = random_bool(rng, 0.3);
    test->chunks = PARATIME_AUTO;
    test->window = random_integer(rng, 1, 8);
    test->default_criterion = true;
    test->guess_seed = 0;
    test->make_solver = make_solver;
    test->method = self;
}

/* On a mild problem a step has one root, and errors do not grow. The two round the times of
 * their steps differently. */
static void check_pfasst(random_case *test, uint64_t *rng)
{
    method self = {0};
    draw_pfasst(&self, test, rng);
    reference *ref = reference_create(test);
    const placement placements[] = {placement_draw(rng), placement_draw(rng), placement_draw(rng)};
    const solve_record record = random_case_solve(test, &placements[2], false, true);
    const random_problem *system = &test->system;
    if (system->mild && record.status != PARATIME_ERR_BUDGET) {
        double u[MAX_DIM];
        memcpy(u, system->u0, sizeof u);
        assert_int_equal(record.status, paratime_propagate(ref->fine, system->t0, system->t1, u));
        if (record.status == PARATIME_OK) {
            assert_between(distance(system->dim, u, paratime_result_final_state(record.result)), 0,
                           1e-6 + time_ulp(system) * fabs(system->rate) * (double)system->dim);
            iterated[PFASST] += paratime_result_max_jump(record.result) > 0;
        }
    }
    check_what_it_says(&self, &record);
    check_output(test, placements, &record);
    paratime_result_destroy(record.result);
    reference_destroy(ref);
    finish(&self);
}

TEST(pfasst_finds_the_answer_of_sdc_wherever_it_runs)
{
    if (run_cases(check_pfasst, false, REPRESENTATIVE)) {
        assert_true(iterated[PFASST] > 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(every_method_holds_its_jumps_wherever_it_runs, name_the_seed),
        cmocka_unit_test_teardown(pfasst_finds_the_answer_of_sdc_wherever_it_runs, name_the_seed),
    };
    return cmocka_run_group_tests(tests, placement_start_pools, placement_stop_pools);
}
