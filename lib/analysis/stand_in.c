/* Nothing is assumed of a candidate S: it is compared with F on a few chunks. The first chunk gives
 * a provisional choice. A pilot run, which is one iteration with that, shows where S and G differ
 * most: where the iterations are decided, or where S is wrong. If S fails the comparison there, the
 * search goes on with that chunk among the samples.
 *
 * Under chaos that is not enough: once S has left F's trajectory, its iterations are those of
 * another run. So if the pilot shows that it would, the closest affordable candidate replaces it.
 * And where chaos grows even rounding past what the criterion allows, no candidate will do. */
#include "analysis/stand_in.h"

#include "analysis/candidates.h"
#include "analysis/departure.h"
#include "analysis/samples.h"
#include "base/memory.h"

enum {
    /* Candidates cost F's work divided by this, then twice as much, and so on up to half of it.
     * Starting from 32 saved little, and missed more often on the Lorenz system. */
    FIRST_DIVISOR = 16,
    /* This one is the last that leaves the whole prediction under half of the solve's cost. */
    AFFORDABLE_DIVISOR = 4,
    /* The pilot run covers the first window, or this many chunks if the window is smaller. */
    PILOT_CHUNKS = 128
};

/* The largest |S - F| / |F - G|. The rate of convergence changes by about this fraction, so K
 * iterations that gain eight digits change by about K^2 / 18 times it: by less than 1 up to K = 19.
 * It admits the exact flow where F and G are one first-order method, and xi is 32. */
static const double max_deviation = 0.05;
/* A candidate that is this close makes the implicit ones of its cost needless. */
static const double small_deviation = 0.005;
/* Above AFFORDABLE_DIVISOR, another method than the source's must cost this many times G. */
static const double min_work_over_coarse = 3;
/* One that costs more than this part of F is not worth its uncertainty. */
static const double max_work_over_fine = 0.6;
/* The work of F over that of G, if either is not counted. It is low, since a stand-in that costs
 * more than F would be worse than none. */
static const double uncounted_ratio = 16;
/* The most by which a sampled state is disturbed, relative to its size. */
static const double max_disturbance = 1e-4;
/* A run has left another once it is this part of their range away. */
static const double max_departure = 0.01;
/* The same if G is adaptive, and so chooses other steps far sooner: on the Lotka-Volterra system,
 * counts were 2 too low from 1.6e-5 on. It also serves where the pilot has itself left F's
 * trajectory, which may be far more sensitive. */
static const double max_strict_departure = 1e-5;
/* The part of the update criterion's tolerance that grown rounding may reach. On the Lorenz and
 * Thomas systems, 1 count of 274 was off by 2 or more below the tolerance, and 17 of 95 were above
 * it. */
static const double max_rounding = 0.25;
/* In a chunk, if F has no fixed step. */
static const double assumed_steps = 100;

typedef struct search {
    const pt_rehearsal *rehearsal; /* borrowed */
    pt_grid grid;                  /* of its chunks */
    pt_samples samples;
    paratime_criterion *exact;   /* accepts no jump */
    paratime_result *pilot;      /* the latest */
    size_t divisor;              /* of F's work, for the present candidates */
    paratime_propagator *choice; /* the best candidate so far; may be NULL */
    double deviation;            /* its |S - F| / |F - G| */
} search;

static void drop_choice(search *self)
{
    paratime_propagator_destroy(self->choice);
    self->choice = NULL;
    self->deviation = max_deviation;
}

static paratime_status deviation_of(search *self, const paratime_propagator *candidate,
                                    double limit, double *deviation)
{
    const paratime_status status = pt_samples_deviation(
        &self->samples, candidate, limit, max_work_over_fine * self->samples.fine_work, deviation);
    /* The problem does not allow that method: its matrix would be too large, for instance. */
    if (status == PARATIME_ERR_ARGUMENT) {
        *deviation = INFINITY;
        return PARATIME_OK;
    }
    return status;
}

/* Takes over the candidate, which becomes the choice if it is the closest so far. */
static paratime_status consider(search *self, paratime_propagator *candidate)
{
    candidate->borrowed_norm = pt_propagator_norm(self->rehearsal->settings.fine);
    double deviation = INFINITY;
    const paratime_status status = deviation_of(self, candidate, self->deviation, &deviation);
    if (status == PARATIME_OK && deviation <= self->deviation) {
        drop_choice(self);
        self->choice = candidate;
        self->deviation = deviation;
    } else {
        paratime_propagator_destroy(candidate);
    }
    return status;
}

/* Step-size control on a stiff problem, and Newton's method within it, make a chunk's end jump by
 * about their tolerance when its start moves at all. With a looser one, jumps would never close. */
static bool has_erratic_steps(const pt_settings *settings)
{
    return settings->fine->methods->with_scaled_steps != NULL &&
           (pt_propagator_traits(settings->fine).implicit ||
            pt_propagator_traits(settings->coarse).implicit);
}

/* Considers the candidates of the present divisor. They are coarser than F if it has a problem, and
 * otherwise finer than G. Their work follows F's cheapest sample, since one with fixed steps spends
 * it on every chunk. */
static paratime_status choose_closest(search *self)
{
    const pt_settings *settings = &self->rehearsal->settings;
    double fine_work = self->samples.least_fine_work;
    double coarse_work = self->samples.coarse_work;
    if (fine_work == 0) {
        fine_work = coarse_work > 0 ? uncounted_ratio * coarse_work : 1;
    }
    if (coarse_work == 0) {
        coarse_work = fine_work / uncounted_ratio;
    }
    const double length = fabs(self->grid.width);
    const pt_candidate_source source =
        settings->fine->problem != NULL
            ? (pt_candidate_source){settings->fine, length, fine_work}
            : (pt_candidate_source){settings->coarse, length, coarse_work};
    const double work = fine_work / (double)self->divisor;
    const bool all = self->divisor <= AFFORDABLE_DIVISOR || has_erratic_steps(settings) ||
                     work >= min_work_over_coarse * self->samples.coarse_work;
    const size_t count = all ? PT_CANDIDATES : 1;
    const size_t usual = pt_usual_candidates(&source);
    for (size_t i = has_erratic_steps(settings) ? 1 : 0;
         i < count && (i < usual || self->deviation > small_deviation); i++) {
        paratime_propagator *candidate = NULL;
        PT_TRY(pt_candidate_create(&candidate, &source, i, work));
        PT_TRY(candidate != NULL ? consider(self, candidate) : PARATIME_OK);
    }
    return PARATIME_OK;
}

static paratime_status choose_cheapest(search *self)
{
    for (; self->divisor >= 2; self->divisor /= 2) {
        PT_TRY(choose_closest(self));
        if (self->choice != NULL) {
            break;
        }
    }
    return PARATIME_OK;
}

/* The chunk of the pilot run, counted from 0, with the largest jump at its end. */
static size_t worst_chunk(const paratime_result *pilot)
{
    size_t worst = 0;
    for (size_t n = 1; n < paratime_result_chunks(pilot); n++) {
        if (paratime_result_jump(pilot, n + 1) > paratime_result_jump(pilot, worst + 1)) {
            worst = n;
        }
    }
    return worst;
}

static paratime_status sample_chunk(search *self, size_t n, double disturbance)
{
    return pt_samples_add(&self->samples, paratime_result_time(self->pilot, n),
                          paratime_result_time(self->pilot, n + 1),
                          paratime_result_state(self->pilot, n), disturbance);
}

/* An explicit S may be unstable in modes that only rounding excites, which one chunk would not
 * show. So the start is disturbed, by so little that a stable S still passes. */
static paratime_status sample_pilot(search *self, size_t n)
{
    const paratime_propagator *fine = self->rehearsal->settings.fine;
    const double *start = paratime_result_state(self->pilot, n);
    const double size =
        pt_scaled_distance(pt_propagator_norm(fine), fine->dim, start, NULL, self->samples.end);
    const double jump = paratime_result_jump(self->pilot, n + 1);
    return sample_chunk(self, n, fmin(max_deviation / 2 * jump / size, max_disturbance));
}

/* Drops the choice unless it is close to F on the worst chunk of its first iteration. */
static paratime_status check_choice(search *self)
{
    const size_t window = pt_settings_window(&self->rehearsal->settings);
    pt_rehearsal first = pt_rehearsal_classic(self->rehearsal, pt_size_max(window, PILOT_CHUNKS));
    first.settings.fine = self->choice;
    first.settings.criterion = self->exact;
    first.settings.max_iterations = 1;
    first.settings.keep_states = true;
    paratime_result_destroy(self->pilot);
    PT_TRY(pt_rehearse(&first, &self->pilot));
    PT_TRY(sample_pilot(self, worst_chunk(self->pilot)));
    PT_TRY(deviation_of(self, self->choice, max_deviation, &self->deviation));
    if (self->deviation > max_deviation) {
        drop_choice(self);
    }
    return PARATIME_OK;
}

/* Spends what can be afforded on a closer choice, if the present one would leave F's trajectory. */
static paratime_status refine_choice(search *self)
{
    if (self->divisor <= AFFORDABLE_DIVISOR) {
        return PARATIME_OK;
    }
    pt_departure departure;
    PT_TRY(pt_departure_by_jumps(self->rehearsal, self->pilot, self->deviation, &departure));
    self->divisor = AFFORDABLE_DIVISOR;
    const bool adaptive = self->rehearsal->settings.coarse->methods->with_scaled_steps != NULL;
    const bool pilot_has_left = departure.distance > self->deviation * departure.range;
    const double limit =
        (adaptive || pilot_has_left ? max_strict_departure : max_departure) * departure.range;
    return departure.distance > limit ? choose_closest(self) : PARATIME_OK;
}

/* Classic Parareal under the update criterion goes on until no start moves. Each iteration rounds
 * differently, so if that alone moves them by the tolerance, F's own rounding decides the count. */
static paratime_status check_rounding(search *self)
{
    const pt_settings *settings = &self->rehearsal->settings;
    const paratime_criterion *criterion = pt_settings_criterion(settings);
    if (!criterion->ops->tests_updates || pt_settings_window(settings) < settings->chunks) {
        return PARATIME_OK;
    }
    const double step = pt_propagator_traits(settings->fine).step;
    const double steps = step > 0 ? fabs(self->grid.width) / step : assumed_steps;
    pt_departure departure;
    PT_TRY(pt_departure_by_rounding(self->rehearsal, self->pilot, steps, &departure));
    if (departure.distance > max_rounding * pt_criterion_tolerance(criterion, departure.range)) {
        drop_choice(self);
    }
    return PARATIME_OK;
}

/* The fine_error criterion would hold jumps to a fraction of S's error. So that fraction is scaled
 * by F's error over S's. The choice is dropped if either cannot be found. */
static paratime_status scale_criterion(search *self, paratime_criterion **out)
{
    const pt_settings *settings = &self->rehearsal->settings;
    const paratime_criterion *criterion = pt_settings_criterion(settings);
    if (!criterion->ops->needs_fine_error) {
        return PARATIME_OK;
    }
    /* The first chunks may hold a transient, and they are exact after a few iterations anyway. */
    const size_t chunks = paratime_result_chunks(self->pilot);
    self->samples.count = 0;
    PT_TRY(sample_chunk(self, chunks / 2, 0));
    PT_TRY(sample_chunk(self, chunks - 1, 0));
    double fine = 0;
    double own = 0;
    PT_TRY(pt_samples_error(&self->samples, settings->fine, &fine));
    PT_TRY(pt_samples_error(&self->samples, self->choice, &own));
    const double fraction = criterion->parameter * fine / own;
    if (!isfinite(fraction)) {
        drop_choice(self);
        return PARATIME_OK;
    }
    return paratime_criterion_create_fine_error(out, fmax(fraction, DBL_MIN));
}

/* Where F's own erratic steps can keep jumps above the tolerance, they decide the count. */
static paratime_status check_steps(search *self)
{
    const pt_settings *settings = &self->rehearsal->settings;
    if (!has_erratic_steps(settings)) {
        return PARATIME_OK;
    }
    double error = 0;
    PT_TRY(pt_samples_error(&self->samples, settings->fine, &error));
    const double size =
        pt_scaled_distance(pt_propagator_norm(settings->fine), settings->fine->dim,
                           paratime_result_final_state(self->pilot), NULL, self->samples.end);
    if (!(error <= pt_criterion_tolerance(pt_settings_criterion(settings), size))) {
        drop_choice(self);
    }
    return PARATIME_OK;
}

static paratime_status run(search *self)
{
    const pt_rehearsal *rehearsal = self->rehearsal;
    PT_TRY(paratime_criterion_create_jump(&self->exact, 0, 0));
    PT_TRY(pt_samples_open(&self->samples, rehearsal));
    PT_TRY(pt_samples_add(&self->samples, rehearsal->t0, pt_grid_time(&self->grid, 1),
                          rehearsal->u0, 0));
    while (self->choice == NULL && self->samples.count > 0 &&
           self->samples.count < PT_MAX_SAMPLES) {
        PT_TRY(choose_cheapest(self));
        if (self->choice == NULL) {
            break;
        }
        PT_TRY(check_choice(self));
    }
    PT_TRY(self->choice != NULL ? check_rounding(self) : PARATIME_OK);
    PT_TRY(self->choice != NULL ? check_steps(self) : PARATIME_OK);
    return self->choice != NULL ? refine_choice(self) : PARATIME_OK;
}

paratime_status pt_stand_in_find(const pt_rehearsal *rehearsal, pt_stand_in *out)
{
    search self = {.rehearsal = rehearsal,
                   .grid = pt_grid_make(rehearsal->t0, rehearsal->t1, rehearsal->settings.chunks),
                   .divisor = FIRST_DIVISOR,
                   .deviation = max_deviation};
    paratime_status status = run(&self);
    if (status == PARATIME_OK && self.choice != NULL) {
        status = scale_criterion(&self, &out->criterion);
    }
    out->propagator = self.choice;
    paratime_result_destroy(self.pilot);
    paratime_criterion_destroy(self.exact);
    pt_samples_close(&self.samples);
    return status;
}

void pt_stand_in_free(pt_stand_in *stand_in)
{
    paratime_criterion_destroy(stand_in->criterion);
    paratime_propagator_destroy(stand_in->propagator);
}
