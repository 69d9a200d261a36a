/* Nothing is assumed of a candidate S: it is compared with F on a few chunks. The first chunk gives
 * a provisional choice. A pilot run, which is one iteration with that, shows where S and G differ
 * most: where the iterations are decided, or where S is wrong. If S fails the comparison there, the
 * search goes on with that chunk among the samples. */
#include "analysis/stand_in.h"

#include "analysis/candidates.h"
#include "analysis/samples.h"
#include "base/memory.h"

enum {
    /* Candidates cost F's work divided by this, then twice as much, and so on up to half of it.
     * Starting from 32 saved little, and missed more often on the Lorenz system. */
    FIRST_DIVISOR = 16,
    /* From this one on they are tried whatever G costs, since the samples may not be typical. */
    ALWAYS_TRIED_DIVISOR = 4,
    /* The pilot run covers the first window, or this many chunks if the window is smaller. */
    PILOT_CHUNKS = 128
};

/* The largest |S - F| / |F - G|. The rate of convergence changes by about this fraction, so K
 * iterations that gain eight digits change by about K^2 / 18 times it: by less than 1 up to K = 19.
 * It admits the exact flow where F and G are one first-order method, and xi is 32. */
static const double max_deviation = 0.05;
/* A candidate that is this close makes the implicit ones of its cost needless. */
static const double small_deviation = 0.005;
/* Above ALWAYS_TRIED_DIVISOR, a candidate must cost this many times G. */
static const double min_work_over_coarse = 3;
/* One that costs more than this part of F is not worth its uncertainty. */
static const double max_work_over_fine = 0.6;
/* The work of F over that of G, if either is not counted. It is low, since a stand-in that costs
 * more than F would be worse than none. */
static const double uncounted_ratio = 16;
/* The most by which a sampled state is disturbed, relative to its size. */
static const double max_disturbance = 1e-4;

typedef struct search {
    const pt_rehearsal *rehearsal; /* borrowed */
    pt_grid grid;                  /* of its chunks */
    pt_samples samples;
    paratime_criterion *exact;   /* accepts no jump */
    paratime_result *pilot;      /* the latest */
    size_t divisor;              /* of F's work, for the present candidates */
    paratime_propagator *choice; /* the best candidate so far; may be NULL */
} search;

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

/* Chooses the closest candidate of that work, if any is close enough. */
static paratime_status choose_at(search *self, const pt_candidate_source *source, double work)
{
    double best = max_deviation;
    for (size_t i = 0; i < PT_CANDIDATES && (i < PT_USUAL_CANDIDATES || best > small_deviation);
         i++) {
        paratime_propagator *candidate = NULL;
        PT_TRY(pt_candidate_create(&candidate, source, i, work));
        if (candidate == NULL) {
            continue;
        }
        candidate->borrowed_norm = pt_propagator_norm(self->rehearsal->settings.fine);
        double deviation = INFINITY;
        const paratime_status status = deviation_of(self, candidate, best, &deviation);
        if (status == PARATIME_OK && deviation <= best) {
            paratime_propagator_destroy(self->choice);
            self->choice = candidate;
            best = deviation;
        } else {
            paratime_propagator_destroy(candidate);
        }
        PT_TRY(status);
    }
    return PARATIME_OK;
}

/* Whether candidates at the present divisor cost enough to have a chance of beating G by far. */
static bool is_worth_trying(const search *self, double fine_work)
{
    return self->divisor <= ALWAYS_TRIED_DIVISOR ||
           fine_work / (double)self->divisor >= min_work_over_coarse * self->samples.coarse_work;
}

/* Candidates are coarser than F if it has a problem, and otherwise finer than G. Their work follows
 * F's cheapest sample, since one with fixed steps spends it on every chunk. */
static paratime_status choose_cheapest(search *self)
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
    for (; self->divisor >= 2; self->divisor /= 2) {
        if (is_worth_trying(self, fine_work)) {
            PT_TRY(choose_at(self, &source, fine_work / (double)self->divisor));
        }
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

/* An explicit S may be unstable in modes that only rounding excites, which one chunk would not
 * show. So the start is disturbed, by so little that a stable S still passes. */
static paratime_status sample_pilot(search *self, size_t n)
{
    const paratime_propagator *fine = self->rehearsal->settings.fine;
    const double *start = paratime_result_state(self->pilot, n);
    const double size =
        pt_scaled_distance(pt_propagator_norm(fine), fine->dim, start, NULL, self->samples.end);
    const double jump = paratime_result_jump(self->pilot, n + 1);
    return pt_samples_add(&self->samples, paratime_result_time(self->pilot, n),
                          paratime_result_time(self->pilot, n + 1), start,
                          fmin(max_deviation / 2 * jump / size, max_disturbance));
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
    double deviation = INFINITY;
    PT_TRY(deviation_of(self, self->choice, max_deviation, &deviation));
    if (deviation > max_deviation) {
        paratime_propagator_destroy(self->choice);
        self->choice = NULL;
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
    return PARATIME_OK;
}

paratime_status pt_stand_in_find(const pt_rehearsal *rehearsal, paratime_propagator **out)
{
    search self = {.rehearsal = rehearsal,
                   .grid = pt_grid_make(rehearsal->t0, rehearsal->t1, rehearsal->settings.chunks),
                   .divisor = FIRST_DIVISOR};
    const paratime_status status = run(&self);
    if (status != PARATIME_OK) {
        paratime_propagator_destroy(self.choice);
        self.choice = NULL;
    }
    *out = self.choice;
    paratime_result_destroy(self.pilot);
    paratime_criterion_destroy(self.exact);
    pt_samples_close(&self.samples);
    return status;
}
