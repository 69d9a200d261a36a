#include "trial.h"

#include <math.h>
#include <string.h>

const char *const rule_names[RULES] = {"update", "proximity",      "lyapunov", "lipschitz",
                                       "jump",   "local-lyapunov", "matrix",   "custom"};

const trial logistic_trial = {.equations = &logistic,
                              .fine = {"backward-euler", 1e-3},
                              .coarse = {"backward-euler", 1e-1},
                              .tolerance = 1e-12,
                              .interval = 1};
const trial lorenz63_trial = {.equations = &lorenz63,
                              .fine = {"rk4", 1e-4},
                              .coarse = {"rk4", 1e-2},
                              .tolerance = 1e-9,
                              .interval = 0.02};
const trial lorenz96_trial = {.equations = &lorenz96,
                              .fine = {"rk4", 1e-4},
                              .coarse = {"rk4", 1e-2},
                              .tolerance = 1e-9,
                              .interval = 0.05};

static int accept_solved_twice(const paratime_iterate *iterate, size_t *accepted, double *value,
                               void *user)
{
    (void)value, (void)user;
    while (*accepted < paratime_iterate_chunks(iterate) &&
           paratime_iterate_has_previous_start(iterate, *accepted)) {
        ++*accepted;
    }
    return 0;
}

static paratime_status create_criterion(paratime_criterion **out, const trial *plan)
{
    static const double weights[] = {1, 0, 0, 0, 1, 0, 0, 0, 100};
    const double eps = plan->tolerance;
    switch (plan->criterion) {
    case UPDATE:
        return paratime_criterion_create_update(out, eps / 1000, eps);
    case PROXIMITY:
        return paratime_criterion_create_proximity(out, eps, 1);
    case LYAPUNOV:
        return paratime_criterion_create_lyapunov(out, eps, plan->equations->lyapunov);
    case LIPSCHITZ:
        return paratime_criterion_create_lipschitz(out, eps);
    case LOCAL_LYAPUNOV:
        return paratime_criterion_create_local_lyapunov(out, eps);
    case MATRIX:
        return paratime_criterion_create_matrix_proximity(out, eps, LORENZ63_DIM, 1, weights);
    case CUSTOM:
        return paratime_criterion_create_custom(out, eps, accept_solved_twice, NULL);
    default:
        return paratime_criterion_create_jump(out, eps, 0);
    }
}

paratime_propagator *create_propagator(const model *equations, method stepping)
{
    paratime_problem *problem = NULL;
    paratime_propagator *propagator = NULL;
    check(model_create_problem(&problem, equations));
    check(paratime_propagator_create_rk(&propagator, problem,
                                        paratime_tableau_find(stepping.tableau), stepping.step));
    paratime_problem_destroy(problem);
    return propagator;
}

paratime_solver *create_solver(const job *work, const trial *plan)
{
    paratime_propagator *fine = create_propagator(plan->equations, plan->fine);
    paratime_propagator *coarse = create_propagator(plan->equations, plan->coarse);
    paratime_criterion *criterion = NULL;
    paratime_solver *solver = NULL;
    check(create_criterion(&criterion, plan));
    check(paratime_solver_create(&solver, fine, coarse));
    check(paratime_solver_set_criterion(solver, criterion));
    check(paratime_solver_set_pool(solver, work->pool));
    check(paratime_solver_set_chunks(solver, plan->chunks));
    if (plan->window > 0) {
        check(paratime_solver_set_window(solver, plan->window));
    }
    paratime_criterion_destroy(criterion);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
    return solver;
}

typedef struct recorder {
    outcome run;
    size_t dim, capacity;
    double *accepted_times; /* after each batch; there are no more batches than chunks */
} recorder;

static int keep_sample(double t, const double *u, void *user)
{
    recorder *log = user;
    if (log->run.count == log->capacity) {
        return 1;
    }
    if (t > 0) {
        memcpy(log->run.samples + log->run.count++ * log->dim, u, log->dim * sizeof *u);
    }
    return 0;
}

static int keep_time(size_t iteration, double accepted_time, double value, void *user)
{
    (void)value;
    ((recorder *)user)->accepted_times[iteration] = accepted_time;
    return 0;
}

static size_t count_cut_batches(const trial *plan, const recorder *log)
{
    const double last_start = plan->span - plan->span / (double)plan->chunks;
    size_t cut = 0;
    for (size_t k = 1; k <= paratime_result_iterations(log->run.result); k++) {
        const double length = paratime_result_window_length(log->run.result, k);
        cut += log->accepted_times[k - 1] + length < (last_start + plan->span) / 2;
    }
    return cut;
}

outcome run_trial(const job *work, const trial *plan)
{
    recorder log = {.dim = plan->equations->dim,
                    .accepted_times = allocate(plan->chunks + 1, sizeof(double))};
    paratime_solver *solver = create_solver(work, plan);
    if (plan->interval > 0) {
        log.capacity = (size_t)ceil(plan->span / plan->interval) + 1;
        log.run.samples = allocate(log.capacity, log.dim * sizeof(double));
        check(paratime_solver_set_output(solver, plan->interval, keep_sample, &log));
    }
    check(paratime_solver_set_monitor(solver, keep_time, &log));
    check(paratime_solver_set_keep_states(solver, true));
    check(paratime_solve(solver, 0, plan->span, plan->equations->u0, &log.run.result));
    log.run.cut_batches = plan->window == 0 ? count_cut_batches(plan, &log) : 0;
    paratime_solver_destroy(solver);
    free(log.accepted_times);
    return log.run;
}

outcome run_serially(const job *work, const trial *plan, method stepping)
{
    trial serial = *plan;
    serial.fine = stepping;
    serial.window = 1;
    return run_trial(work, &serial);
}

void outcome_free(outcome *run)
{
    paratime_result_destroy(run->result);
    free(run->samples);
}

trial with_moving_window(trial plan)
{
    plan.chunks = (size_t)lround(plan.span / 0.02);
    plan.window = 128;
    return plan;
}
