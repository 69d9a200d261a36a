/* The planner and its cost model alone, on made-up counts of work. Nothing is solved. */
#include "base/memory.h"
#include "driver/planner.h"
#include "support/check.h"

/* A million steps of a cheap system, and a coarse propagator with a hundredth of them. */
static pt_plan_input plain_input(size_t workers)
{
    const pt_traits fine = {.step = 1e-6,
                            .step_work = 40,
                            .counts_work = true,
                            .lanes = 1,
                            .lane_multiple = 1,
                            .lane_gain = 1};
    pt_traits coarse = fine;
    coarse.step = 1e-4;
    return (pt_plan_input){.t1 = 1,
                           .chunks = PARATIME_AUTO,
                           .window = PARATIME_AUTO,
                           .fine = fine,
                           .coarse = coarse,
                           .dim = 10,
                           .workers = workers,
                           .retires_by_jumps = true};
}

typedef struct outcome {
    pt_planner planner; /* at the end */
    double speed;       /* over serial stepping, by the work on the critical path */
    double serial_part; /* of the span */
} outcome;

/* An iteration in which the whole window retires if guesses are `right`, and else one chunk. */
static pt_batch_stats pretend(const pt_planner *planner, bool right)
{
    const pt_plan_input *input = &planner->space.input;
    const size_t length = planner->plan.cells;
    const size_t solves =
        pt_size_min(planner->plan.window, pt_divide_up(planner->cells_left, length));
    const size_t retired = right ? solves : 1;
    const double cells = (double)pt_size_min(solves * length, planner->cells_left);
    const double time = cells / (double)solves * planner->space.grid.width;
    return (pt_batch_stats){
        .batches = 1,
        .solves = solves,
        .cells = cells,
        .fine_work = (double)solves *
                     (input->fine.start_work + time / input->fine.step * input->fine.step_work),
        .coarse_work =
            (double)(solves - 1) *
            (input->coarse.start_work + ceil(time / input->coarse.step) * input->coarse.step_work),
        .retired = retired,
        .retired_cells = fmin((double)(retired * length), cells),
        .retired_solves = right ? retired : solves,
        .first_jumps = solves - 1,
        .first_excess = right ? 1e-6 : 1e9,
        .first_relative = right ? 1e-15 : 1};
}

/* Guesses are wrong while the head is between those two times. */
static outcome simulate(const pt_plan_input *input, double wrong_from, double wrong_to)
{
    outcome result = {.planner = pt_planner_make(input)};
    pt_planner *planner = &result.planner;
    const double cells = (double)planner->space.grid.cells;
    double work = 0;
    while (planner->cells_left > 0) {
        const double head = 1 - (double)planner->cells_left / cells;
        const pt_batch_stats batch = pretend(planner, head < wrong_from || head >= wrong_to);
        const double turns = ceil((double)batch.solves / (double)input->workers);
        work += batch.coarse_work + turns * batch.fine_work / (double)batch.solves;
        result.serial_part += planner->phase == PT_PHASE_SERIAL ? batch.retired_cells / cells : 0;
        assert_in_range(planner->plan.window, 1, planner->space.capacity);
        pt_planner_observe(planner, &batch);
    }
    result.speed = input->fine.step_work / input->fine.step / work;
    return result;
}

TEST(right_guesses_keep_every_worker_busy)
{
    for (size_t workers = 2; workers <= 32; workers *= 4) {
        const pt_plan_input input = plain_input(workers);
        const outcome run = simulate(&input, 0, 0);
        const double ideal = 1 / (0.01 + 1 / (double)workers);
        assert_between(run.speed, 0.85 * ideal, 1.05 * ideal);
        assert_true(run.serial_part == 0);
    }
}

TEST(wrong_guesses_cost_a_small_part_of_any_run)
{
    for (size_t workers = 2; workers <= 256; workers *= 2) {
        for (int steps = 1000; steps <= 10000000; steps *= 10) {
            for (int ratio = 2; ratio <= 512; ratio *= 16) {
                pt_plan_input input = plain_input(workers);
                input.fine.step = 1.0 / steps;
                input.coarse.step = ratio * input.fine.step;
                assert_between(simulate(&input, 0, 1).speed, 0.8, 1.1);
            }
        }
    }
}

TEST(it_iterates_again_once_guesses_have_become_right)
{
    const pt_plan_input input = plain_input(8);
    const outcome early = simulate(&input, 0, 0.1);
    assert_between(early.serial_part, 0.05, 0.4);
    const outcome midway = simulate(&input, 0.3, 0.5);
    assert_true(early.speed > 2 && midway.speed > 2);
}

static void assert_serial(const pt_plan_input *input, pt_serial_reason reason)
{
    const pt_planner planner = pt_planner_make(input);
    assert_int_equal(planner.phase, PT_PHASE_SERIAL);
    assert_int_equal(planner.reason, reason);
    assert_true(pt_planner_never_iterates(&planner));
    assert_int_equal(planner.space.capacity, 1);
}

TEST(what_cannot_win_is_never_tried_and_has_a_reason)
{
    pt_plan_input input = plain_input(1);
    assert_serial(&input, PT_SERIAL_ONE_WORKER);

    input = plain_input(4);
    input.one_crossing = true;
    assert_serial(&input, PT_SERIAL_NO_JUMPS);

    input = plain_input(4);
    input.coarse.step = input.fine.step;
    assert_serial(&input, PT_SERIAL_COSTLY_COARSE);

    input = plain_input(4);
    input.coarse.start_work = 1e7; /* a factorisation that takes a quarter of the whole run */
    assert_serial(&input, PT_SERIAL_COSTLY_COARSE);

    input = plain_input(4);
    input.t1 = 3e-6;
    const pt_planner planner = pt_planner_make(&input);
    assert_true(pt_planner_never_iterates(&planner));
}

TEST(it_keeps_what_the_user_has_set)
{
    pt_plan_input input = plain_input(4);
    input.window = 12;
    outcome run = simulate(&input, 0, 1);
    assert_int_equal(run.planner.plan.window, 12);
    assert_true(run.serial_part == 0);

    input.chunks = 300;
    run = simulate(&input, 0, 0);
    assert_int_equal(run.planner.space.grid.cells, 300);
    assert_int_equal(run.planner.plan.cells, 1);
    assert_false(pt_planner_adapts(&run.planner) || pt_planner_is_classic(&run.planner));

    input.window = 300;
    const pt_planner classic = pt_planner_make(&input);
    assert_true(pt_planner_is_classic(&classic));
}

TEST(half_a_window_enters_at_a_time_but_the_last_enters_whole)
{
    pt_plan_input input = plain_input(1);
    input.fine.lanes = 64;
    input.fine.lane_gain = 8;
    input.fine.lane_multiple = 8;
    pt_planner planner = pt_planner_make(&input);
    const size_t window = planner.plan.window;
    assert_int_equal(window, 64);
    assert_int_equal(pt_planner_fill(&planner, 0), window / 2 + 1);
    assert_int_equal(pt_planner_fill(&planner, window / 2), window);
    planner.cells_left = window * planner.plan.cells;
    assert_int_equal(pt_planner_fill(&planner, 0), window);
}

TEST(an_unknown_cost_is_found_from_a_short_serial_chunk)
{
    pt_plan_input input = plain_input(4);
    input.fine.step = 0;
    input.fine.start_work = 3 * input.fine.step_work;
    pt_planner planner = pt_planner_make(&input);
    assert_int_equal(planner.phase, PT_PHASE_SIZING);
    assert_true(planner.plan.window == 1 && 1000 * planner.plan.cells < planner.cells_left);
    const double cells = (double)planner.plan.cells;
    const pt_batch_stats batch = {.batches = 1,
                                  .solves = 1,
                                  .cells = cells,
                                  .fine_work = 1e5,
                                  .retired = 1,
                                  .retired_cells = cells};
    pt_planner_observe(&planner, &batch);
    assert_int_equal(planner.phase, PT_PHASE_ITERATING);
    assert_near(planner.model.cell_work * cells, 1e5, 200);
}

/* Two methods: a cheap one, and one that is ten times as costly and far more accurate. */
static pt_plan plan_after_rehearsal(double cheap_error, double longest_cheap_step)
{
    pt_plan_input input = plain_input(8);
    input.chooses_coarse = true;
    input.coarse.step = 0;
    pt_planner planner = pt_planner_make(&input);
    assert_int_equal(planner.phase, PT_PHASE_REHEARSAL);
    const double cells = pt_planner_rehearsal(&planner).cells;
    pt_rehearsal_result result = {.mismatch = 4e-9, .fine_work = 40 * cells, .time = 50 * cells};
    result.methods[0] =
        (pt_coarse_model){true, false, 60, 0, 0, 0, longest_cheap_step, cheap_error, cells, 5};
    result.methods[1] = (pt_coarse_model){true, false, 600, 0, 0, 0, 4 * cells, 1e-12, cells, 8};
    pt_planner_rehearsed(&planner, &result);
    assert_int_equal(planner.phase, PT_PHASE_ITERATING);
    return planner.plan;
}

TEST(a_rehearsal_leads_to_the_cheapest_method_that_is_accurate_and_stable)
{
    const pt_plan accurate = plan_after_rehearsal(1e-12, 1000);
    assert_int_equal(accurate.method, 0);
    assert_between(accurate.coarse_step, 256, 1000);
    assert_int_equal(plan_after_rehearsal(1e6, 1000).method, 1);
    assert_int_equal(plan_after_rehearsal(1e-12, 4).method, 1);
}

TEST(a_rehearsed_step_leaves_room_for_larger_errors_elsewhere)
{
    /* At the rehearsal's own step, a chunk of its length would only just pass. */
    const double cells = 256;
    const pt_plan plan = plan_after_rehearsal(0.4 / cells, 1000);
    const double step = (double)plan.cells / pt_coarse_steps(&plan);
    const double jump =
        plan.method == 0 ? 0.4 / cells * pow(step / cells, 5) : 1e-12 * pow(step / cells, 8);
    assert_between(jump * (double)plan.cells, 0, 0.05);

    /* The model doubts such a jump until a trial has shown it. */
    pt_plan_input input = plain_input(8);
    pt_cost_model costs = pt_planner_make(&input).model;
    input.chooses_coarse = true;
    const pt_plan marginal = {.window = 8, .cells = 1000, .coarse_step = 100};
    costs.error_factor = 0.4 / (double)marginal.cells;
    assert_between(pt_predict_iterations(&input, &costs, &marginal), 1.5, 2);
    costs.last_error = costs.error_factor;
    assert_near(pt_predict_iterations(&input, &costs, &marginal), 1, 0);
}

/* A small system in lanes, whose first guesses need a correction. */
static pt_planner after_first_batch(size_t workers)
{
    pt_plan_input input = plain_input(workers);
    input.t1 = 100;
    input.dim = 3;
    input.fine.lanes = 128;
    input.fine.lane_multiple = 8;
    input.fine.lane_gain = 16;
    pt_planner planner = pt_planner_make(&input);
    pt_batch_stats batch = pretend(&planner, false);
    batch.first_excess = 1e4;
    batch.first_relative = 1e-6;
    pt_planner_observe(&planner, &batch);
    return planner;
}

TEST(decay_at_the_start_does_not_send_lanes_far_ahead)
{
    for (size_t workers = 1; workers <= 64; workers *= 8) {
        pt_planner planner = after_first_batch(workers);
        const pt_plan before = planner.plan;
        pt_batch_stats batch = pretend(&planner, true);
        batch.first_jumps = 0;
        batch.retired_solves = 2 * batch.retired;
        batch.updates = 1;
        batch.later_jumps = 1e-6;
        batch.growth_time = batch.cells * planner.space.grid.width;
        batch.log_growth = (double)batch.solves * log(0.1);
        pt_planner_observe(&planner, &batch);
        assert_int_equal(planner.phase, PT_PHASE_ITERATING);
        assert_in_range(planner.plan.cells * planner.plan.window, 1,
                        3 * before.cells * before.window);
    }
}

TEST(a_long_trial_outweighs_a_short_one_in_the_growth_rate)
{
    pt_planner planner = after_first_batch(2);
    pt_batch_stats trial = pretend(&planner, false);
    trial.growth_time = 1;
    trial.log_growth = -2;
    pt_fit_trial(&planner.space, &planner.model, &planner.plan, &trial, false);
    trial.growth_time = trial.log_growth = 50;
    pt_fit_trial(&planner.space, &planner.model, &planner.plan, &trial, false);
    assert_near(planner.model.growth_rate / planner.space.grid.width, 1, 0.05);
}

TEST(a_set_window_that_is_beyond_the_horizon_gets_shorter_chunks)
{
    pt_plan_input input = plain_input(64);
    input.window = 64;
    const pt_planner planner = pt_planner_make(&input);
    const pt_plan present = {.window = 64, .cells = 6400, .coarse_step = 100};
    pt_cost_model model = planner.model;
    model.horizon = 1000;
    const pt_search_limits limits = {2, 3, INFINITY, INFINITY};
    assert_in_range(
        pt_best_plan(&planner.space, &model, &present, planner.cells_left, limits).cells, 100,
        1600);
}

TEST(the_model_expects_more_iterations_of_larger_errors_and_longer_windows)
{
    const pt_plan_input input = plain_input(64);
    pt_cost_model costs = pt_planner_make(&input).model;
    pt_plan plan = {.window = 64, .cells = 1000, .coarse_step = 100};
    assert_true(pt_predict_iterations(&input, &costs, &plan) == 1);
    costs.mismatch = 1e-9;
    double last = 1;
    for (int decade = -3; decade <= 2; decade++) {
        costs.error_factor = pow(10, decade);
        const double iterations = pt_predict_iterations(&input, &costs, &plan);
        assert_between(iterations, last, 64);
        last = iterations;
    }
    assert_true(last > 3);
    costs.growth_rate = 1e-4;
    const double growing = pt_predict_iterations(&input, &costs, &plan);
    plan.window = 8;
    assert_true(growing > last && pt_predict_iterations(&input, &costs, &plan) < last);
}

TEST(each_worker_adds_communication_to_an_iteration)
{
    pt_plan_input few = plain_input(2);
    pt_plan_input many = plain_input(256);
    few.run_work = many.run_work = INFINITY;
    assert_true(pt_overhead(&many, 256) > 10 * pt_overhead(&few, 256));
    assert_true(pt_planner_make(&many).plan.cells >= pt_planner_make(&few).plan.cells);
}

TEST(a_trial_with_levels_shows_what_a_coarse_step_costs)
{
    const pt_plan_input input = {.t1 = 1,
                                 .chunks = PARATIME_AUTO,
                                 .window = PARATIME_AUTO,
                                 .fine = {.step = 1e-4,
                                          .step_work = 10,
                                          .counts_work = true,
                                          .lanes = 1,
                                          .lane_multiple = 1,
                                          .lane_gain = 1},
                                 .coarse = {.counts_work = true},
                                 .chooses_coarse = true,
                                 .dim = 10,
                                 .workers = 64};
    const pt_plan_space space = pt_plan_space_make(&input);
    const pt_plan plan = {.window = 64, .cells = 100, .coarse_step = 100, .levels = 1};
    pt_cost_model model = pt_initial_model(&space);
    model.methods[0] = (pt_coarse_model){.implicit = true, .step_work = 50, .start_work = 20};
    /* One solve for the coarse ends, 11 batches on level 1, and 16 steps on the coarsest. */
    const double path = 1 + 11 + 16;
    pt_batch_stats trial = {.batches = 1, .solves = 64, .cells = 6400, .coarse_work = path * 220};
    pt_fit_trial(&space, &model, &plan, &trial, false);
    assert_between(model.methods[0].step_work, 199, 201);
    trial.coarse_work /= 2;
    pt_fit_trial(&space, &model, &plan, &trial, false);
    assert_between(model.methods[0].step_work, 199, 201);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(right_guesses_keep_every_worker_busy),
        cmocka_unit_test(wrong_guesses_cost_a_small_part_of_any_run),
        cmocka_unit_test(it_iterates_again_once_guesses_have_become_right),
        cmocka_unit_test(what_cannot_win_is_never_tried_and_has_a_reason),
        cmocka_unit_test(it_keeps_what_the_user_has_set),
        cmocka_unit_test(half_a_window_enters_at_a_time_but_the_last_enters_whole),
        cmocka_unit_test(an_unknown_cost_is_found_from_a_short_serial_chunk),
        cmocka_unit_test(a_rehearsal_leads_to_the_cheapest_method_that_is_accurate_and_stable),
        cmocka_unit_test(a_rehearsed_step_leaves_room_for_larger_errors_elsewhere),
        cmocka_unit_test(decay_at_the_start_does_not_send_lanes_far_ahead),
        cmocka_unit_test(a_long_trial_outweighs_a_short_one_in_the_growth_rate),
        cmocka_unit_test(a_set_window_that_is_beyond_the_horizon_gets_shorter_chunks),
        cmocka_unit_test(the_model_expects_more_iterations_of_larger_errors_and_longer_windows),
        cmocka_unit_test(each_worker_adds_communication_to_an_iteration),
        cmocka_unit_test(a_trial_with_levels_shows_what_a_coarse_step_costs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
