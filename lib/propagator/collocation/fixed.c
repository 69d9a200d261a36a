/* Gauss collocation with a fixed step. The method is symplectic only if its stages are solved
 * exactly, so they are iterated until only rounding is left.
 *
 * Rounded coefficients would also make the energy drift. So each slope is multiplied by h b_j, and
 * the matrix holds m_ij = a_ij / b_j. The method is then symplectic if m_ij + m_ji = 1, which
 * doubles can meet exactly. In those terms time is counted in steps, and step.h is told that h
 * is 1. */
#include "base/float_env.h"
#include "base/vector.h"
#include "propagator/collocation/step.h"
#include "propagator/tableau.h"

enum {
    NODES = PT_GAUSS_NODES,
    MAX_ITERATIONS = 100, /* enough for sixteen digits if each gains a factor of 0.7 */
};

/* The iteration has converged if it makes no progress for that many rounds, while the stages change
 * by at most that part of the state. The second case allows for an f with noise of its own. */
static const struct {
    size_t rounds;
    double change;
} stalls[] = {{2, 16 * DBL_EPSILON}, {6, 1e-10}};

typedef struct fixed_stepper {
    pt_collocation_stepper step; /* its weights are 1 over the size of each component */
    pt_node_matrix transform;    /* from the multiplied slopes to their series */
    double longest;              /* the longest step */
    double *u, *next;            /* the states at both ends of the step */
    double *overall_weights;     /* 1 over the size of the whole state, in each component's scale */
} fixed_stepper;

/* The smallest changes so far. Either may hide progress that the other shows: the first behind a
 * component that is only rounding, the second behind a large one. */
typedef struct progress {
    double by_component, overall;
    size_t stalled; /* rounds since either fell */
} progress;

static void weigh(fixed_stepper *self)
{
    pt_collocation_stepper *step = &self->step;
    double largest = DBL_MIN;
    for (size_t i = 0; i < step->iteration.dim; i++) {
        const double size =
            fabs(self->u[i]) + fabs(step->iteration.stages[i * NODES + NODES - 1]) + DBL_MIN;
        const double scaled = size / pt_system_scale(&step->rhs.system, i);
        step->iteration.weights[i] = 1 / size;
        largest = scaled > largest ? scaled : largest;
    }
    for (size_t i = 0; i < step->iteration.dim; i++) {
        self->overall_weights[i] = 1 / (largest * pt_system_scale(&step->rhs.system, i) + DBL_MIN);
    }
}

/* Judges the latest iteration, whose change in the overall weights was `overall`. */
static bool has_converged(const fixed_stepper *self, double overall, progress *best)
{
    const double by_component =
        self->step.kernel->distance(&self->step.iteration, self->step.iteration.weights);
    const bool better = by_component < best->by_component || overall < best->overall;
    best->stalled = better ? 0 : best->stalled + 1;
    best->by_component = by_component < best->by_component ? by_component : best->by_component;
    best->overall = overall < best->overall ? overall : best->overall;
    bool converged = by_component == 0;
    for (size_t i = 0; i < sizeof stalls / sizeof *stalls; i++) {
        const double most =
            stalls[i].change * stalls[i].change * (double)(NODES * self->step.iteration.dim);
        converged |= best->stalled >= stalls[i].rounds && overall <= most;
    }
    return converged;
}

static pt_outcome iterate(fixed_stepper *self, size_t first_check)
{
    pt_collocation_stepper *step = &self->step;
    progress best = {INFINITY, INFINITY, 0};
    for (step->rounds = 1;; step->rounds++) {
        const pt_outcome outcome =
            pt_node_rhs_evaluate(&step->rhs, step->iteration.stages, step->iteration.slopes);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        if (pt_collocation_search_is_due(step)) {
            pt_collocation_find_positions(step);
        }
        step->kernel->update_exactly(&step->iteration);
        step->work += step->iteration_work;
        if (step->rounds < first_check) {
            continue;
        }
        weigh(self);
        const double overall = step->kernel->distance(&step->iteration, self->overall_weights);
        if (has_converged(self, overall, &best)) {
            return PT_SUCCESS;
        }
        if (isnan(overall) || step->rounds == MAX_ITERATIONS) {
            return pt_collocation_failure(step, overall);
        }
    }
}

/* A long extrapolation may go astray, so after a failure the stages start again from the state. */
static pt_outcome solve_stages(fixed_stepper *self)
{
    pt_collocation_stepper *step = &self->step;
    if (step->accepted > 0) {
        pt_collocation_extrapolate(step, 1);
        /* It takes about as many rounds as the last step, so the earlier ones need no test. */
        const pt_outcome outcome = iterate(self, step->rounds > 2 ? step->rounds - 2 : 1);
        if (pt_succeeded(outcome) || pt_is_fatal(outcome)) {
            return outcome;
        }
    }
    pt_collocation_guess_line(step, 1, NULL);
    return iterate(self, 1);
}

static pt_outcome take_step(fixed_stepper *self, const pt_job *job, const pt_steps *steps, size_t n)
{
    pt_collocation_stepper *step = &self->step;
    if (pt_stepper_cancelled(&step->base)) {
        return pt_fault_at(PT_FAULT_CANCELLED, pt_step_time(steps, n));
    }
    for (size_t j = 0; j < NODES; j++) {
        step->rhs.times[j] = pt_stage_time(steps, n, step->propagator->unit.nodes[j]);
    }
    const pt_outcome outcome = solve_stages(self);
    if (!pt_succeeded(outcome)) {
        return outcome;
    }
    if (!pt_collocation_finish(step, 1, self->next)) {
        return pt_fault_at(PT_FAULT_NONFINITE, pt_step_time(steps, n + 1));
    }
    pt_job_serve_probe(job, pt_step_time(steps, n), pt_step_time(steps, n + 1), self->u, 1);
    pt_copy(step->iteration.dim, self->next, self->u);
    pt_collocation_accept(step, 1);
    return PT_SUCCESS;
}

static void begin_crossing(fixed_stepper *self, const double *start, double h)
{
    pt_collocation_stepper *step = &self->step;
    pt_copy(step->iteration.dim, start, self->u);
    pt_collocation_restart(step);
    for (size_t j = 0; j < NODES; j++) {
        step->iteration.node_factors[j] = h * step->propagator->adaptive.base.tableau->b[j];
    }
}

static void advance(pt_stepper *base, pt_job *job)
{
    fixed_stepper *self = (fixed_stepper *)base;
    size_t first = 0;
    const pt_steps steps = pt_steps_of_job(&base->stepping, job, self->longest, &first);
    /* A later piece goes on with the state, the carry and the series that the last one left. */
    if (first == 0) {
        begin_crossing(self, job->start, steps.h);
    }
    self->step.work = 0;
    job->outcome = PT_SUCCESS;
    for (size_t n = first; n < steps.stop && pt_succeeded(job->outcome); n++) {
        job->outcome = take_step(self, job, &steps, n);
    }
    if (pt_succeeded(job->outcome)) {
        pt_copy(self->step.iteration.dim, self->u, job->end);
    }
    job->work = self->step.work;
    pt_job_finish_probe(job);
}

static void describe(const paratime_propagator *propagator, pt_traits *traits)
{
    traits->step_work = pt_collocation_step_work(propagator);
    traits->counts_work = true;
    traits->probes = true;
    traits->fixed_step_rk = true;
    traits->crosses_in_pieces = true;
    /* Newton's method on the same tableau rounds differently. */
    traits->fingerprint ^= pt_hash_text("fixed-point iteration");
}

/* Below the diagonal m_ij is between 1/2 and 2, so 1 - m_ij is exact. */
static void tabulate(fixed_stepper *self, const paratime_tableau *gauss)
{
    pt_collocation_stepper *step = &self->step;
    for (size_t j = 0; j < NODES; j++) {
        step->iteration.integration.rows[j][j] = 0.5;
        for (size_t i = j + 1; i < NODES; i++) {
            step->iteration.integration.rows[j][i] = gauss->a[i * NODES + j] / gauss->b[j];
            step->iteration.integration.rows[i][j] = 1 - step->iteration.integration.rows[j][i];
        }
        for (size_t k = 0; k < NODES; k++) {
            self->transform.rows[j][k] = step->propagator->transform.rows[j][k] / gauss->b[j];
        }
    }
    step->transform = &self->transform;
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    fixed_stepper *self = (fixed_stepper *)base;
    PT_TRY(pt_collocation_open(&self->step, propagator, 3));
    tabulate(self, propagator->tableau);
    self->longest = propagator->step;
    self->u = self->step.extra;
    self->step.iteration.u = self->u;
    self->next = self->u + propagator->dim;
    self->overall_weights = self->next + propagator->dim;
    return PARATIME_OK;
}

static void close_stepper(pt_stepper *base)
{
    pt_collocation_close((pt_collocation_stepper *)base);
}

static const pt_propagator_methods methods = {
    .describe = describe,
    .open = open_stepper,
    .with_step = pt_propagator_copy_with_step,
    .uses_threads = true,
    .stepper_size = sizeof(fixed_stepper),
    .stepper = {.advance = advance, .close = close_stepper},
};

paratime_status paratime_propagator_create_fixed_collocation(paratime_propagator **out,
                                                             paratime_problem *problem, double step)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(problem);
    PT_TRY(pt_check_step(__func__, step));
    PT_TRY(pt_collocation_new(out, &methods, problem));
    (*out)->step = step;
    return PARATIME_OK;
}
