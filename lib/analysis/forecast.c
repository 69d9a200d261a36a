/* To first order the errors e_n = U_n - U*_n of the coarse pass, and of each iterate after it, obey
 *
 *     e_(n+1) = DF e_n - (F(U_n) - U_(n+1)),    e_(n+1) = DG e_n + (DF - DG) e_n^old.
 *
 * Theorem 4.1 takes norms in the second, and the worst chunk for every chunk. Following the vectors
 * themselves keeps what that loses: that growth in one chunk is undone in the next, and that the
 * mismatch may lie in directions which the coarse propagator damps. */
#include "analysis/forecast.h"

#include "analysis/linearised.h"
#include "base/vector.h"

enum {
    /* The most iterations to simulate. Without matrices, each costs as much as a real one. */
    HORIZON_WITH_MATRICES = 1000,
    HORIZON_WITHOUT = 64,
};

/* The margins below are empirical, and make the forecast err towards too many iterations. */

/* The linearised error must be below the tolerance by this factor. */
static const double safety = 4;
/* The derivatives are taken at the coarse pass, not at the solution. To allow for that, the
 * mismatch is multiplied by 1 + margin_slope times the relative error of the pass. */
static const double margin_slope = 4;
/* The limit of that factor. It applies once the pass has diverged from the solution, so that its
 * derivatives are only typical of the solution's. */
static const double diverged_margin = 10;
/* If the pass diverges anywhere, rounding errors are amplified unpredictably too, and are
 * multiplied by this. */
static const double diverged_rounding = 30;
/* The most by which set_margins scales a mismatch up. A smaller one is mostly rounding error. */
static const double max_scaling = 1e6;

typedef struct forecaster {
    pt_linearised model; /* the linearised iteration */
    size_t chunks;       /* of the trajectory */
    size_t horizon;      /* the most iterations that are simulated */
    size_t diverged;     /* the first chunk whose start has a relative error above 1, or `chunks` */
    double *margins;     /* the factor on each chunk's mismatch */
} forecaster;

static double change_size(const forecaster *self, size_t n)
{
    return pt_linearised_size(&self->model, pt_linearised_change(&self->model, n));
}

static double state_size(const forecaster *self, size_t n)
{
    return pt_linearised_size(&self->model, pt_trajectory_state(self->model.trajectory, n));
}

static double largest_change(const forecaster *self, size_t last)
{
    double largest = 0;
    for (size_t n = 1; n <= last; n++) {
        largest = fmax(largest, change_size(self, n));
    }
    return largest;
}

/* What rounding adds to the end of chunk n, unweighted. */
static double rounding(const forecaster *self, size_t n)
{
    const pt_trajectory *trajectory = self->model.trajectory;
    const double step = trajectory->fine_traits.own_step;
    const double steps = step > 0 ? fmax(1, fabs(trajectory->grid.width) / step) : 1;
    return DBL_EPSILON * sqrt(steps) * state_size(self, n + 1);
}

/* ---- The error. ---- */

/* Sets v_n to the error of the coarse pass, by the first recurrence. */
static paratime_status find_initial_errors(forecaster *self)
{
    pt_linearised *model = &self->model;
    for (size_t n = 0; n < self->chunks; n++) {
        PT_TRY(pt_linearised_propagate(model, n, PT_DF, -pow(model->w, -(double)n),
                                       &model->derivatives.defects[n * model->trajectory->dim]));
    }
    return PARATIME_OK;
}

/* The factor on chunk n's mismatch. One that is small only by chance, as where a scalar mismatch
 * changes sign, is as uncertain as its larger neighbours, so its factor grows by their ratio. */
static double margin_for(const forecaster *self, size_t n, double relative_error)
{
    const pt_chunk_norms *norms = self->model.derivatives.chunks;
    const double nearby =
        fmax(norms[n > 0 ? n - 1 : n].mismatch, norms[n + 1 < self->chunks ? n + 1 : n].mismatch);
    const double ratio = nearby > norms[n].mismatch ? fmin(nearby / norms[n].mismatch, 100) : 1;
    return fmin(1 + margin_slope * relative_error * ratio, diverged_margin);
}

/* The size that errors are relative to: the largest state, or the largest distance from u0 if that
 * is less. Adding a constant to a state, as to a temperature, must not make its errors look
 * smaller. */
static double extent_of(const forecaster *self)
{
    const pt_trajectory *trajectory = self->model.trajectory;
    double size = 0;
    double distance = 0;
    for (size_t n = 0; n <= self->chunks; n++) {
        size = fmax(size, state_size(self, n));
        distance =
            fmax(distance, pt_linearised_distance(&self->model, pt_trajectory_state(trajectory, n),
                                                  pt_trajectory_state(trajectory, 0)));
    }
    /* At an equilibrium the distance is only rounding error, so it gets a floor. */
    return fmin(size, distance + sqrt(DBL_EPSILON) * size) + DBL_MIN;
}

static double relative_error_of(const forecaster *self, size_t n, double extent)
{
    return exp(log(change_size(self, n)) + (double)n * log(self->model.w) - log(extent));
}

/* From 0 to 1: how unreliable a derivative is if its state has that relative error. */
static double unreliability(double relative_error)
{
    return fmin(margin_slope * relative_error, 1);
}

/* The largest mismatch among the chunks whose coarse solve is inaccurate, that is, whose defect is
 * large beside the distance that the state moves. */
static double mismatch_where_inaccurate(const forecaster *self)
{
    const pt_linearised *model = &self->model;
    const pt_trajectory *trajectory = model->trajectory;
    double largest = 0;
    for (size_t n = 0; n < self->chunks; n++) {
        const double defect =
            pt_linearised_size(model, &model->derivatives.defects[n * trajectory->dim]);
        const double moved = pt_linearised_distance(model, pt_trajectory_state(trajectory, n + 1),
                                                    pt_trajectory_state(trajectory, n));
        largest = fmax(largest, unreliability(defect / (moved + DBL_MIN)) *
                                    model->derivatives.chunks[n].mismatch);
    }
    return largest;
}

/* An inaccurate pass may leave the region of large mismatch for good, while the solution returns to
 * it: think of an orbit that the coarse method ejects at a close approach. So where the pass is
 * unreliable, the margins also scale later mismatches up to the one at which it went wrong. */
static void set_margins(forecaster *self)
{
    const double extent = extent_of(self);
    self->diverged = 0;
    while (self->diverged < self->chunks && relative_error_of(self, self->diverged, extent) <= 1) {
        self->diverged++;
    }
    const double inaccurate = mismatch_where_inaccurate(self);
    double ahead = DBL_MIN; /* the largest mismatch from chunk n on */
    for (size_t n = self->chunks; n-- > 0;) {
        const double relative = n < self->diverged ? relative_error_of(self, n, extent) : INFINITY;
        const double unreliable = unreliability(relative);
        ahead = fmax(ahead, self->model.derivatives.chunks[n].mismatch);
        self->margins[n] = fmax(margin_for(self, n, relative),
                                unreliable * unreliable * fmin(inaccurate / ahead, max_scaling));
    }
}

/* Applies correction k to the errors, by the second recurrence. It makes boundary k exact. */
static paratime_status correct_errors(forecaster *self, size_t k)
{
    pt_linearised *model = &self->model;
    PT_TRY(pt_linearised_find_sources(model));
    memset(pt_linearised_change(model, k), 0, model->trajectory->dim * sizeof(double));
    for (size_t n = k; n + 1 < self->chunks; n++) {
        PT_TRY(pt_linearised_propagate(model, n, PT_DG, self->margins[n],
                                       pt_linearised_source(model, n)));
        const double size =
            (self->diverged < self->chunks ? diverged_rounding : 1) * rounding(self, n);
        pt_linearised_add_noise(model, k * self->chunks + n, size * pow(model->w, -(double)(n + 1)),
                                pt_linearised_change(model, n + 1));
    }
    return PARATIME_OK;
}

/* The largest error of the solution that the iterate gives. Its final state is the fine solve from
 * the last start, which amplifies that start's error by up to |DF|. */
static double solution_error(const forecaster *self)
{
    const size_t last = self->chunks - 1;
    const double start = change_size(self, last);
    const double growth = self->model.derivatives.chunks[last].fine_norm / self->model.w;
    return fmax(largest_change(self, last), start > 0 ? growth * start : 0);
}

static paratime_status count_for_error(forecaster *self, const pt_goal *goal, pt_forecast *forecast)
{
    forecast->iterations = self->chunks;
    double error = 0;
    for (size_t k = 1; k + goal->confirming <= self->horizon && isfinite(error); k++) {
        if (k > 1) {
            PT_TRY(correct_errors(self, k - 1));
        }
        error = solution_error(self);
        /* The Lipschitz criterion takes its weight from secants, and the first batch has none. */
        const bool has_weight = goal->w > 0 || k > 1 || error == 0;
        if (safety * error <= forecast->tolerance && has_weight) {
            forecast->iterations = k + goal->confirming;
            break;
        }
    }
    return PARATIME_OK;
}

/* ---- The jumps. ----
 * Under chaos they close long before the error falls, since a chunk that retires is not disturbed
 * again. Here v_n is the update of boundary n, and a chunk's source is the jump at its end. */

/* Applies one correction to the jumps. `front` is the first boundary that has not retired. */
static paratime_status correct_jumps(forecaster *self, size_t front)
{
    pt_linearised *model = &self->model;
    const size_t dim = model->trajectory->dim;
    memset(model->changes, 0, front * dim * sizeof(double));
    for (size_t n = front - 1; n + 1 < self->chunks; n++) {
        PT_TRY(pt_linearised_propagate(model, n, PT_DG, 1, pt_linearised_source(model, n)));
    }
    PT_TRY(pt_linearised_find_sources(model));
    for (size_t n = front; n < self->chunks; n++) {
        double *jump = pt_linearised_source(model, n);
        pt_divide(dim, 1 / self->margins[n], jump);
        pt_linearised_add_noise(model, front * self->chunks + n,
                                fmax(1, model->derivatives.chunks[n].fine_norm) * rounding(self, n),
                                jump);
    }
    return PARATIME_OK;
}

static paratime_status count_for_jumps(forecaster *self, pt_forecast *forecast)
{
    pt_linearised *model = &self->model;
    pt_copy(self->chunks * model->trajectory->dim, model->derivatives.defects, model->sources);
    size_t front = 0;
    for (size_t k = 1; k < forecast->iterations && k <= self->horizon; k++) {
        if (k > 1) {
            PT_TRY(correct_jumps(self, front));
        }
        do {
            front++;
        } while (front < self->chunks &&
                 safety * pt_linearised_size(model, pt_linearised_source(model, front - 1)) <=
                     forecast->tolerance);
        if (front == self->chunks) {
            forecast->stop = k;
            break;
        }
    }
    return PARATIME_OK;
}

/* ---- The whole forecast. ---- */

/* The goal's weight, or for the Lipschitz criterion the largest |DF|. That leaves out the first
 * chunk, whose start never moves and so gives no secant. */
static double weight_of(const forecaster *self, const pt_goal *goal)
{
    double w = fmax(1, goal->w);
    for (size_t n = 1; goal->w == 0 && n < self->chunks; n++) {
        w = fmax(w, self->model.derivatives.chunks[n].fine_norm);
    }
    return fmin(w, DBL_MAX);
}

static double tolerance_of(const forecaster *self, const pt_goal *goal)
{
    double smallest = DBL_MAX;
    for (size_t n = 1; n <= self->chunks; n++) {
        smallest = fmin(smallest, state_size(self, n));
    }
    return fmin(goal->atol + goal->rtol * smallest, DBL_MAX);
}

static paratime_status run(forecaster *self, pt_trajectory *trajectory, const pt_goal *goal,
                           pt_forecast *forecast)
{
    pt_linearised *model = &self->model;
    PT_TRY(pt_linearised_open(model, trajectory));
    PT_NEW(self->margins, self->chunks, "the margins of the forecast");
    model->w = weight_of(self, goal);
    self->horizon =
        pt_size_min(self->horizon,
                    model->derivatives.matrices != NULL ? HORIZON_WITH_MATRICES : HORIZON_WITHOUT);
    PT_TRY(find_initial_errors(self));
    set_margins(self);
    *forecast = (pt_forecast){.norms = model->derivatives.overall,
                              .w = model->w,
                              .tolerance = tolerance_of(self, goal),
                              .initial_error = largest_change(self, self->chunks)};
    PT_TRY(count_for_error(self, goal, forecast));
    forecast->stop = forecast->iterations;
    return goal->stops_on_jumps ? count_for_jumps(self, forecast) : PARATIME_OK;
}

paratime_status pt_forecast_make(pt_trajectory *trajectory, const pt_goal *goal, size_t horizon,
                                 pt_forecast *forecast)
{
    forecaster self = {.chunks = trajectory->chunks,
                       .horizon = pt_size_min(horizon, trajectory->chunks - 1)};
    const paratime_status status = run(&self, trajectory, goal, forecast);
    pt_linearised_close(&self.model);
    free(self.margins);
    return status;
}
