#include "analysis/jacobian_bounds.h"

#include "base/vector.h"
#include "linalg/block.h"
#include "linalg/operator_norm.h"

enum {
    /* The samples in a chunk, if the coarse propagator has no step to set their number. */
    SAMPLES_WITHOUT_A_STEP = 16
};

/* The Jacobian at one point, as a matrix or by differences of the right-hand side. */
typedef struct sample {
    pt_operator map;            /* the Jacobian, in either form */
    pt_system *system;          /* the sampler's */
    double t;                   /* the time of the point */
    double *u;                  /* its state */
    pt_jacobian jacobian;       /* the matrix, if there is one */
    double *product;            /* scratch for products with the matrix; NULL if there is none */
    pt_differences differences; /* used if there is no matrix */
} sample;

/* One thread's workspace. */
typedef struct sampler {
    pt_system system;            /* the problem */
    pt_counts counts;            /* where `system` counts its calls; not reported */
    pt_stepper *stepper;         /* the coarse one, which moves from one sample to the next */
    pt_norm_estimator estimator; /* finds the norms */
    sample samples[2];           /* the latest two, whose difference gives dJ/dt */
} sampler;

typedef struct chunk_bounds {
    double mu, nu; /* the largest |J| and |dJ/dt| in one chunk */
} chunk_bounds;

/* What the threads share. */
typedef struct sampling {
    const paratime_problem *problem; /* whose Jacobian is sampled */
    chunk_bounds *chunks;            /* the result for each chunk */
} sampling;

static pt_outcome apply_matrix(void *data, double *block, size_t columns)
{
    sample *at = data;
    pt_multiply_block(&at->jacobian.matrix, block, columns, at->product);
    pt_copy(at->system->equations.dim * columns, at->product, block);
    return PT_SUCCESS;
}

static pt_outcome apply_matrix_transposed(void *data, double *v)
{
    sample *at = data;
    pt_matrix_apply_transpose(&at->jacobian.matrix, v, at->product);
    pt_copy(at->system->equations.dim, at->product, v);
    return PT_SUCCESS;
}

static pt_outcome evaluate_rhs(void *data, const double *u, double *dudt)
{
    sample *at = data;
    return pt_callback_outcome(PT_CALLBACK_RHS, pt_system_rhs(at->system, at->t, u, dudt), at->t,
                               at->system->equations.dim, u);
}

static pt_outcome apply_rhs_differences(void *data, double *block, size_t columns)
{
    sample *at = data;
    return pt_differences_apply(&at->differences, at->u, block, columns);
}

static paratime_status open_sample(sample *at, pt_system *system, size_t columns)
{
    const size_t dim = system->equations.dim;
    at->system = system;
    PT_NEW(at->u, dim, "a state");
    if (!pt_has_jacobian_matrix(&system->equations)) {
        at->map = (pt_operator){.apply = apply_rhs_differences, .data = at};
        at->differences = (pt_differences){.evaluate = evaluate_rhs, .data = at};
        return pt_differences_open(&at->differences, dim, &system->norm);
    }
    at->map = (pt_operator){apply_matrix, apply_matrix_transposed, at};
    PT_NEW(at->product, dim * columns, "a product with the Jacobian");
    return pt_jacobian_open(&at->jacobian, system);
}

static paratime_status open_sampler(void *worker, const pt_trajectory *trajectory, void *data)
{
    sampler *self = worker;
    const sampling *shared = data;
    const bool dense = trajectory->dim <= PT_MAX_FORMED;
    PT_TRY(pt_system_open(&self->system, shared->problem, &self->counts));
    PT_TRY(pt_stepper_create(&self->stepper, trajectory->coarse, (pt_stepping){.lanes = 1}));
    PT_TRY(
        pt_norm_estimator_open(&self->estimator, trajectory->dim, self->system.norm.scales, dense));
    PT_TRY(open_sample(&self->samples[0], &self->system, dense ? trajectory->dim : 1));
    return open_sample(&self->samples[1], &self->system, dense ? trajectory->dim : 1);
}

static void close_sampler(void *worker)
{
    sampler *self = worker;
    for (size_t i = 0; i < 2; i++) {
        pt_jacobian_close(&self->samples[i].jacobian);
        pt_differences_close(&self->samples[i].differences);
        free(self->samples[i].u);
        free(self->samples[i].product);
    }
    pt_norm_estimator_close(&self->estimator);
    pt_stepper_destroy(self->stepper);
    pt_system_close(&self->system);
}

/* Takes the sample at time `t`, from the state `u` at the time `from`. */
static pt_outcome take_sample(sampler *self, sample *at, double from, const double *u, double t)
{
    pt_job job = {.t0 = from, .t1 = t, .start = u, .end = at->u};
    at->t = t;
    if (from == t) {
        pt_copy(self->system.equations.dim, u, at->u);
    } else {
        pt_stepper_advance(self->stepper, &job);
    }
    return pt_succeeded(job.outcome) && at->product != NULL
               ? pt_jacobian_update(&at->jacobian, t, at->u, NULL)
               : job.outcome;
}

static pt_outcome sample_chunk(void *worker, const pt_trajectory *trajectory, size_t n, void *data)
{
    sampler *self = worker;
    sampling *shared = data;
    const pt_job chunk = pt_trajectory_job(trajectory, n, NULL);
    const double step = trajectory->coarse_traits.own_step;
    const pt_grid times =
        pt_grid_make(chunk.t0, chunk.t1,
                     step > 0 ? pt_step_count(chunk.t0, chunk.t1, step) : SAMPLES_WITHOUT_A_STEP);
    pt_outcome outcome = take_sample(self, self->samples, chunk.t0, chunk.start, chunk.t0);
    if (pt_succeeded(outcome)) {
        outcome = pt_operator_norms(&self->estimator, &self->samples->map, NULL,
                                    &shared->chunks[n].mu, NULL, NULL);
    }
    for (size_t i = 1; i <= times.cells && pt_succeeded(outcome); i++) {
        const sample *before = &self->samples[(i - 1) % 2];
        sample *now = &self->samples[i % 2];
        double size = 0;
        double change = 0;
        outcome = take_sample(self, now, before->t, before->u, pt_grid_time(&times, i));
        if (pt_succeeded(outcome)) {
            outcome =
                pt_operator_norms(&self->estimator, &now->map, &before->map, &size, NULL, &change);
        }
        shared->chunks[n].mu = fmax(shared->chunks[n].mu, size);
        shared->chunks[n].nu = fmax(shared->chunks[n].nu, change / fabs(times.width));
    }
    return outcome;
}

paratime_status pt_jacobian_bounds(pt_trajectory *trajectory, paratime_problem *problem, double *mu,
                                   double *nu)
{
    static const pt_chunk_task task = {"sampling the Jacobian over", sizeof(sampler), open_sampler,
                                       sample_chunk, close_sampler};
    sampling shared = {.problem = problem};
    PT_NEW(shared.chunks, trajectory->chunks, "the norms of the Jacobian");
    const paratime_status status = pt_trajectory_for_each_chunk(trajectory, &task, &shared);
    for (size_t n = 0; status == PARATIME_OK && n < trajectory->chunks; n++) {
        *mu = fmax(n > 0 ? *mu : 0, shared.chunks[n].mu);
        *nu = fmax(n > 0 ? *nu : 0, shared.chunks[n].nu);
    }
    free(shared.chunks);
    return status;
}
