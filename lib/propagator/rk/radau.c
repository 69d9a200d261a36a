/* Radau IIA with three stages, after Hairer and Wanner, Solving Ordinary Differential Equations II,
 * section IV.8.
 *
 * The unknowns are the increments z_s = y_s - u, which satisfy z = h A f(u + z). A has one real
 * eigenvalue and a complex pair. In its eigenvectors, Newton's system falls apart into one real and
 * one complex system, each with the order and the band of the Jacobian. */
#include "propagator/rk/radau.h"

#include "base/vector.h"
#include "propagator/rk/stiff_stepper.h"
#include "propagator/tableau.h"

enum {
    STAGES = 3,
    ARRAYS = 3 * STAGES + 2, /* the real ones of radau_stepper */
};

/* The eigenvalues of A, with their right and left eigenvectors. Any vector is the real part of
 * real_right (real_left . v) + complex_right (complex_left . v). Rounding in these affects only how
 * fast the iteration converges, since residuals are computed from A itself. */
static const double real_eigenvalue = 0.27488882959567734;
static const double real_right[STAGES] = {0.09443876248897519, 0.2502131229653333, 1};
static const double real_left[STAGES] = {4.178718591551905, 0.3276828207610625, 0.5233764454994497};
static const pt_complex complex_eigenvalue = {0.1625555852021613, 0.18494932440714076};
static const pt_complex complex_right[STAGES] = {{-0.14125529502095416, -0.03002919410514738},
                                                 {0.20412935229379997, 0.3829421127572618},
                                                 {1, 0}};
static const pt_complex complex_left[STAGES] = {{-4.178718591551905, 0.502872634945787},
                                                {-0.3276828207610626, -2.5719269498556065},
                                                {0.47662355450055055, 0.5960392048282255}};

/* An embedded method of order 3 differs by real_eigenvalue (h f(u) + error_weights . z). They are
 * -(13 + 7 sqrt 6) / 3, (7 sqrt 6 - 13) / 3 and -1 / 3. */
static const double error_weights[STAGES] = {-10.048809399827415562, 1.3821427331607488958,
                                             -1.0 / 3};

/* The last row of the inverse of A: (8 sqrt 6 - 3) / 3, -(8 sqrt 6 + 3) / 3 and 5. */
static const double end_weights[STAGES] = {5.5319726474218082619, -7.5319726474218082619, 5};

typedef struct radau_stepper {
    pt_stiff_stepper stiff;
    const paratime_tableau *tableau; /* borrowed from the propagator */
    double *z;                       /* the increments, `dim` values for each stage in turn */
    double *slopes;                  /* f at the stages */
    double *last_z;                  /* the increments of the last accepted step */
    double last_h;                   /* its size; 0 if there is none */
    bool is_retry;                   /* whether a step from this state has been tried before */
    bool has_failed;                 /* whether the iteration of the latest step tried has */
    double *real_b, *real_x;         /* the two sides of the real system */
    pt_complex *complex_x;           /* those of the complex one, in turn */
} radau_stepper;

static double dot(const double *weights, const double *v, size_t stride)
{
    return weights[0] * v[0] + weights[1] * v[stride] + weights[2] * v[2 * stride];
}

/* Extrapolates the collocation polynomial of the last step, which is 0 at its start and last_z at
 * its nodes. Without such a step the guess is 0. So it is after a failure or an overshoot: in a
 * component below the tolerance, extrapolation can magnify what each iteration has left undone. */
static void predict(radau_stepper *stepper, double h)
{
    const size_t dim = stepper->stiff.system.equations.dim;
    const double *c = stepper->tableau->c;
    if (stepper->last_h == 0 || stepper->has_failed || stepper->stiff.positivity.overshot) {
        memset(stepper->z, 0, STAGES * dim * sizeof *stepper->z);
        return;
    }
    const double ratio = h / stepper->last_h;
    const double scales[STAGES] = {1 / (c[0] * (c[0] - c[1]) * (c[0] - 1)),
                                   1 / (c[1] * (c[1] - c[0]) * (c[1] - 1)),
                                   1 / ((1 - c[0]) * (1 - c[1]))};
    for (size_t s = 0; s < STAGES; s++) {
        const double x = 1 + c[s] * ratio;
        /* Lagrange's basis at x, less 1 in the last, since z now counts from that step's end. */
        const double weights[STAGES] = {scales[0] * x * (x - c[1]) * (x - 1),
                                        scales[1] * x * (x - c[0]) * (x - 1),
                                        scales[2] * x * (x - c[0]) * (x - c[1]) - 1};
        for (size_t i = 0; i < dim; i++) {
            stepper->z[s * dim + i] = dot(weights, stepper->last_z + i, dim);
        }
    }
}

static pt_outcome evaluate_stages(radau_stepper *stepper, const pt_trial_step *step)
{
    pt_step_control *control = &stepper->stiff.control;
    const size_t dim = control->system->equations.dim;
    pt_outcome outcome = PT_SUCCESS;
    for (size_t s = 0; s < STAGES && pt_succeeded(outcome); s++) {
        for (size_t i = 0; i < dim; i++) {
            control->next[i] = control->u[i] + stepper->z[s * dim + i];
        }
        outcome =
            pt_positivity_rhs(&stepper->stiff.positivity, control->system, step,
                              stepper->tableau->c[s], control->next, stepper->slopes + s * dim);
    }
    return outcome;
}

/* Writes the residual h A f - z, in eigenvectors, as the right-hand sides of the two systems. */
static void transform_residual(radau_stepper *stepper, double h)
{
    const size_t dim = stepper->stiff.system.equations.dim;
    for (size_t i = 0; i < dim; i++) {
        double real = 0;
        pt_complex pair = {0, 0};
        for (size_t s = 0; s < STAGES; s++) {
            const double residual =
                h * dot(&stepper->tableau->a[s * STAGES], stepper->slopes + i, dim) -
                stepper->z[s * dim + i];
            real += real_left[s] * residual;
            pair.re += complex_left[s].re * residual;
            pair.im += complex_left[s].im * residual;
        }
        stepper->real_b[i] = real;
        stepper->complex_x[i] = pair;
    }
}

/* Adds the solutions of the two systems to z, and sets the step's result. Returns the norm of that
 * correction. */
static double correct(radau_stepper *stepper)
{
    const pt_step_control *control = &stepper->stiff.control;
    const size_t dim = control->system->equations.dim;
    double sum = 0;
    for (size_t i = 0; i < dim; i++) {
        const double real = stepper->real_x[i];
        const pt_complex pair = stepper->complex_x[i];
        double corrections[STAGES];
        for (size_t s = 0; s < STAGES; s++) {
            corrections[s] = real_right[s] * real +
                             (complex_right[s].re * pair.re - complex_right[s].im * pair.im);
            stepper->z[s * dim + i] += corrections[s];
        }
        control->next[i] = control->u[i] + stepper->z[(STAGES - 1) * dim + i];
        const double weight = 1 / pt_step_control_tolerance(control, i, control->next[i]);
        for (size_t s = 0; s < STAGES; s++) {
            corrections[s] *= weight;
        }
        sum += dot(corrections, corrections, 1);
    }
    return sqrt(sum / (double)(STAGES * dim));
}

static pt_outcome solve_stages(radau_stepper *stepper, const pt_trial_step *step)
{
    pt_simplified *newton = &stepper->stiff.newton;
    pt_outcome outcome = pt_simplified_begin_solve(newton, real_eigenvalue * step->h);
    pt_iteration_status status = PT_ITERATING;
    while (pt_succeeded(outcome) && status == PT_ITERATING) {
        outcome = evaluate_stages(stepper, step);
        if (pt_succeeded(outcome)) {
            transform_residual(stepper, step->h);
            outcome = pt_simplified_solve(newton, stepper->real_b, stepper->real_x);
        }
        if (pt_succeeded(outcome)) {
            outcome = pt_simplified_solve_complex(newton, stepper->complex_x);
        }
        if (pt_succeeded(outcome)) {
            status = pt_simplified_test(newton, correct(stepper));
        }
    }
    return status == PT_DIVERGED ? pt_stiff_newton_failed(&stepper->stiff) : outcome;
}

/* The difference from the embedded method, with `f` as the slope at the start. It grows with the
 * stiffness, so it is passed through the real system. Leaves the vector in `real_x`. */
static pt_outcome filtered_error(radau_stepper *stepper, double h, const double *f, double *error)
{
    const size_t dim = stepper->stiff.system.equations.dim;
    for (size_t i = 0; i < dim; i++) {
        stepper->real_b[i] = real_eigenvalue * (h * f[i] + dot(error_weights, stepper->z + i, dim));
    }
    const pt_outcome outcome =
        pt_simplified_solve(&stepper->stiff.newton, stepper->real_b, stepper->real_x);
    *error = pt_step_control_norm(&stepper->stiff.control, stepper->real_x);
    return outcome;
}

/* Where a stiff component starts away from its equilibrium, the estimate is that distance whatever
 * the step, although the method damps it. So before a first step is rejected, or any step for a
 * second time, the estimate is made again from a start without that distance. */
static pt_outcome estimate_error(radau_stepper *stepper, const pt_trial_step *step,
                                 bool is_doubtful, double *error)
{
    pt_stiff_stepper *stiff = &stepper->stiff;
    const size_t dim = stiff->system.equations.dim;
    pt_outcome outcome = filtered_error(stepper, step->h, stiff->f, error);
    if (!pt_succeeded(outcome) || *error <= 1 || !is_doubtful) {
        return outcome;
    }
    pt_add_multiple(dim, 1, stiff->control.u, stepper->real_x);
    stiff->newton.work += (double)dim;
    outcome = pt_positivity_rhs(&stiff->positivity, &stiff->system, step, 0, stepper->real_x,
                                stepper->slopes);
    return pt_succeeded(outcome) ? filtered_error(stepper, step->h, stepper->slopes, error)
                                 : outcome;
}

/* The slope of the collocation polynomial at the end of the step, in `real_b`. */
static const double *result_slope(radau_stepper *stepper, double h)
{
    const size_t dim = stepper->stiff.system.equations.dim;
    const double per_time = 1 / h;
    for (size_t i = 0; i < dim; i++) {
        stepper->real_b[i] = per_time * dot(end_weights, stepper->z + i, dim);
    }
    return stepper->real_b;
}

static pt_outcome begin(pt_stepper *base, double t, const double **slope)
{
    radau_stepper *stepper = (radau_stepper *)base;
    stepper->last_h = 0;
    stepper->is_retry = false;
    return pt_stiff_begin(&stepper->stiff, t, slope);
}

static pt_outcome try_step(pt_stepper *base, const pt_trial_step *step, double *error)
{
    radau_stepper *stepper = (radau_stepper *)base;
    const bool is_doubtful = stepper->is_retry || stepper->last_h == 0;
    stepper->is_retry = true;
    pt_stiff_begin_step(&stepper->stiff, step);
    predict(stepper, step->h);
    pt_outcome outcome = solve_stages(stepper, step);
    stepper->has_failed = !pt_succeeded(outcome);
    if (pt_succeeded(outcome)) {
        outcome = estimate_error(stepper, step, is_doubtful, error);
    }
    return pt_succeeded(outcome)
               ? pt_stiff_end_step(&stepper->stiff, step, error, result_slope(stepper, step->h))
               : outcome;
}

static void accept(pt_stepper *base)
{
    radau_stepper *stepper = (radau_stepper *)base;
    double *spare = stepper->last_z;
    stepper->last_z = stepper->z;
    stepper->z = spare;
    stepper->last_h = stepper->stiff.newton.start.h;
    stepper->is_retry = false;
    pt_stiff_accept(&stepper->stiff);
}

static paratime_status open_stepper(const paratime_propagator *propagator, pt_stepper *base)
{
    static const pt_adaptive_method steps = {
        .begin = begin, .try_step = try_step, .accept = accept};
    const pt_stiff_method method = {
        .steps = &steps,
        .complex_ratio = {complex_eigenvalue.re / real_eigenvalue,
                          complex_eigenvalue.im / real_eigenvalue},
        .arrays = ARRAYS,
    };
    radau_stepper *stepper = (radau_stepper *)base;
    const size_t dim = propagator->dim;
    PT_TRY(pt_stiff_open(propagator, &stepper->stiff, &method));
    stepper->tableau = propagator->tableau;
    stepper->z = stepper->stiff.arrays;
    stepper->slopes = stepper->z + STAGES * dim;
    stepper->last_z = stepper->slopes + STAGES * dim;
    stepper->real_b = stepper->last_z + STAGES * dim;
    stepper->real_x = stepper->real_b + dim;
    PT_NEW(stepper->complex_x, dim, "implicit Runge-Kutta stages");
    return PARATIME_OK;
}

static void close_stepper(pt_stepper *base)
{
    free(((radau_stepper *)base)->complex_x);
    pt_stiff_close(base);
}

const pt_propagator_methods pt_radau_methods = {
    .describe = pt_stiff_describe,
    .open = open_stepper,
    .with_scaled_steps = pt_adaptive_with_scaled_steps,
    .step_settings = pt_adaptive_settings,
    .stepper_size = sizeof(radau_stepper),
    .stepper = {.advance = pt_stiff_advance, .close = close_stepper},
};
