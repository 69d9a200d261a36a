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
    /* Bounds on the cost. Without matrices an iteration costs as much as one of the solve's. */
    HORIZON_WITH_MATRICES = 1000,
    HORIZON_WITHOUT = 64,
};

/* The linearised error must be this far below the tolerance. */
static const double safety = 4;
/* The derivatives are those at the coarse pass, not at the solution. So the mismatch is enlarged by
 * this times the pass's relative error, */
static const double margin_slope = 4;
/* and once the pass has lost the solution, and its derivatives are merely typical, by this. */
static const double lost_margin = 10;
/* Where that happens anywhere, rounding is amplified too, by a factor that is a matter of chance.
 * It is enlarged by this. */
static const double lost_rounding = 30;
/* A mismatch below the largest by more than this is too near its own rounding to be scaled up. */
static const double most_decline = 1e6;

typedef struct forecaster {
    pt_linearised model;
    size_t chunks;
    size_t horizon;  /* the most batches that are tried */
    size_t lost;     /* the first chunk whose start is as wrong as it is large, or `chunks` */
    double *margins; /* on the mismatch of each chunk */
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

static paratime_status follow_pass(forecaster *self)
{
    pt_linearised *model = &self->model;
    for (size_t n = 0; n < self->chunks; n++) {
        PT_TRY(pt_linearised_carry(model, n, PT_FINE, -pow(model->w, -(double)n),
                                   &model->derivatives.defects[n * model->trajectory->dim]));
    }
    return PARATIME_OK;
}

/* A mismatch that is small only by chance, as where a scalar one changes sign, can be as far out
 * as those of the chunks beside it. */
static double margin_for(const forecaster *self, size_t n, double relative_error)
{
    const pt_chunk_norms *found = self->model.derivatives.chunks;
    const double nearby =
        fmax(found[n > 0 ? n - 1 : n].mismatch, found[n + 1 < self->chunks ? n + 1 : n].mismatch);
    const double luck = nearby > found[n].mismatch ? fmin(nearby / found[n].mismatch, 100) : 1;
    return fmin(1 + margin_slope * relative_error * luck, lost_margin);
}

/* What errors are relative to: the size of the pass, or its reach from the start if that is less,
 * since a constant added to a state, as to a temperature, makes the equations no more linear. */
static double extent_of(const forecaster *self)
{
    const pt_trajectory *trajectory = self->model.trajectory;
    double size = 0;
    double reach = 0;
    for (size_t n = 0; n <= self->chunks; n++) {
        size = fmax(size, state_size(self, n));
        reach = fmax(reach, pt_linearised_distance(&self->model, pt_trajectory_state(trajectory, n),
                                                   pt_trajectory_state(trajectory, 0)));
    }
    /* A pass at rest moves by rounding alone. */
    return fmin(size, reach + sqrt(DBL_EPSILON) * size) + DBL_MIN;
}

static double relative_error_of(const forecaster *self, size_t n, double extent)
{
    return exp(log(change_size(self, n)) + (double)n * log(self->model.w) - log(extent));
}

/* From 0 to 1: how much an error of that relative size puts a derivative in doubt. */
static double doubt_for(double relative_error)
{
    return fmin(margin_slope * relative_error, 1);
}

/* The largest mismatch of a chunk whose coarse solve is far out, beside the way that it goes. */
static double mismatch_where_astray(const forecaster *self)
{
    const pt_linearised *model = &self->model;
    const pt_trajectory *trajectory = model->trajectory;
    double largest = 0;
    for (size_t n = 0; n < self->chunks; n++) {
        const double defect =
            pt_linearised_size(model, &model->derivatives.defects[n * trajectory->dim]);
        const double way = pt_linearised_distance(model, pt_trajectory_state(trajectory, n + 1),
                                                  pt_trajectory_state(trajectory, n));
        largest = fmax(largest,
                       doubt_for(defect / (way + DBL_MIN)) * model->derivatives.chunks[n].mismatch);
    }
    return largest;
}

/* A pass that goes astray may leave the places where the mismatch is large for good, as an orbit
 * does that the coarse method flings off, while the solution returns to them. So the margins also
 * make up for that decline. */
static void set_margins(forecaster *self)
{
    const double extent = extent_of(self);
    self->lost = 0;
    while (self->lost < self->chunks && relative_error_of(self, self->lost, extent) <= 1) {
        self->lost++;
    }
    const double astray = mismatch_where_astray(self);
    double ahead = DBL_MIN; /* the largest mismatch from chunk n on */
    for (size_t n = self->chunks; n-- > 0;) {
        const double relative = n < self->lost ? relative_error_of(self, n, extent) : INFINITY;
        const double doubt = doubt_for(relative);
        ahead = fmax(ahead, self->model.derivatives.chunks[n].mismatch);
        self->margins[n] =
            fmax(margin_for(self, n, relative), doubt * doubt * fmin(astray / ahead, most_decline));
    }
}

/* Correction k, which makes boundary k exact. */
static paratime_status correct_errors(forecaster *self, size_t k)
{
    pt_linearised *model = &self->model;
    PT_TRY(pt_linearised_find_sources(model));
    memset(pt_linearised_change(model, k), 0, model->trajectory->dim * sizeof(double));
    for (size_t n = k; n + 1 < self->chunks; n++) {
        PT_TRY(pt_linearised_carry(model, n, PT_COARSE, self->margins[n],
                                   pt_linearised_source(model, n)));
        const double size = (self->lost < self->chunks ? lost_rounding : 1) * rounding(self, n);
        pt_linearised_disturb(model, k * self->chunks + n, size * pow(model->w, -(double)(n + 1)),
                              pt_linearised_change(model, n + 1));
    }
    return PARATIME_OK;
}

/* The error of the solution that a batch makes of the iterate: it ends with a fine solve. */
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
        /* The first batch has no secants, so the criterion that needs them weighs nothing. */
        const bool can_tell = goal->w > 0 || k > 1 || error == 0;
        if (safety * error <= forecast->tolerance && can_tell) {
            forecast->iterations = k + goal->confirming;
            break;
        }
    }
    return PARATIME_OK;
}

/* ---- The jumps. ----
 * Under chaos they close long before the error falls, since a chunk that retires is not disturbed
 * again. Here v_n is the update of boundary n, and a chunk's source is the jump at its end. */

/* From the first boundary that has not retired. */
static paratime_status correct_jumps(forecaster *self, size_t front)
{
    pt_linearised *model = &self->model;
    const size_t dim = model->trajectory->dim;
    memset(model->changes, 0, front * dim * sizeof(double));
    for (size_t n = front - 1; n + 1 < self->chunks; n++) {
        PT_TRY(pt_linearised_carry(model, n, PT_COARSE, 1, pt_linearised_source(model, n)));
    }
    PT_TRY(pt_linearised_find_sources(model));
    for (size_t n = front; n < self->chunks; n++) {
        double *jump = pt_linearised_source(model, n);
        pt_divide(dim, 1 / self->margins[n], jump);
        pt_linearised_disturb(model, front * self->chunks + n,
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

/* The criterion that weighs by secants sees none in the first chunk, whose start never moves. */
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
    PT_TRY(follow_pass(self));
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
