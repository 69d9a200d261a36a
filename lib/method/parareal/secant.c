#include "method/parareal/secant.h"

#include "method/parareal/secant_basis.h"
#include "method/parareal/secant_fit.h"
#include "nonlinear/stages.h"

enum {
    SAMPLES_KEPT = 5,     /* of each chunk */
    SEARCHED_CHUNKS = 64, /* around a chunk, so that a pass costs no more than O(chunks) */
    /* By default the basis may span a state up to this size. For a larger one it has so many
     * directions for each chunk in the window, within these limits. */
    MAX_FULL_RANK = 1024,
    DIRECTIONS_PER_CHUNK = 8,
    MIN_DIRECTIONS = 128,
    MAX_DIRECTIONS = 512
};

/* Two passes of Gram-Schmidt, the rotations, and applying the model. The fit takes about as many
 * for each neighbour. */
static const double flops_per_vector_entry = 20;

/* What is known of one chunk. It outlives the chunk, until another takes its place in the ring. */
typedef struct history {
    size_t count;               /* of samples so far, of which the last SAMPLES_KEPT are kept */
    double length;              /* of the chunk */
    double sizes[SAMPLES_KEPT]; /* the norms of the starts */
} history;

typedef struct secant {
    pt_correction base;
    bool autonomous, declared_linear;
    history *histories; /* in the order of the window's ring */
    double *samples;    /* SAMPLES_KEPT for each of those */
    double *batch;      /* by position: this iteration's samples */
    bool *sampled;      /* by position: whether `batch` has a sample */
    double *scratch;    /* for a pair, or for the fit */
    pt_secant_basis basis;
    double basis_length; /* of the chunks that the basis is for */
    bool basis_is_full;  /* so that it starts afresh with the next batch */
    /* The basis is used if the problem is linear, and kept up while that is unknown. */
    enum {
        UNKNOWN,
        LINEAR,
        NONLINEAR
    } linearity;
} secant;

static size_t ring_index(const secant *self, size_t position)
{
    const pt_window *window = self->base.method->env.window;
    return (size_t)(pt_window_chunk(window, position) - window->ring);
}

/* A chunk's sample from `age` samples before its last. */
static double *sample_of(const secant *self, size_t index, size_t age)
{
    const size_t place = (self->histories[index].count - 1 - age) % SAMPLES_KEPT;
    return self->samples + (index * SAMPLES_KEPT + place) * 2 * self->base.space.dim;
}

static double size_of(const secant *self, size_t index, size_t age)
{
    const history *known = &self->histories[index];
    return known->sizes[(known->count - 1 - age) % SAMPLES_KEPT];
}

static bool same_length(const secant *self, double a, double b)
{
    const pt_grid *grid = &self->base.method->env.window->grid;
    return fabs(a - b) <= 4 * pt_time_rounding(grid->t0, grid->t1);
}

/* ---- Learning. ---- */

/* Leaves the samples of all ranks in `batch`. */
static void gather_samples(secant *self, const pt_iteration *iteration)
{
    const pt_method *method = self->base.method;
    const pt_scaled_space *space = &self->base.space;
    const size_t bytes = iteration->count * 2 * space->dim * sizeof *self->batch;
    memset(self->batch, 0, bytes);
    for (size_t position = 0; position < iteration->count; position++) {
        self->sampled[position] = pt_has_mismatch(method, iteration, position);
        if (self->sampled[position]) {
            const pt_chunk_view *view = pt_method_view(method, position);
            double *sample = self->batch + position * 2 * space->dim;
            pt_space_difference(space, view->start, NULL, sample);
            pt_space_difference(space, view->end, view->coarse_end, sample + space->dim);
        }
    }
    pt_comm_merge(method->env.processes->time, self->batch, bytes);
    pt_comm_merge(method->env.processes->time, self->sampled,
                  iteration->count * sizeof *self->sampled);
}

/* Returns false for a sample that is too large to work with. */
static bool keep_sample(secant *self, size_t position)
{
    const pt_scaled_space *space = &self->base.space;
    const double *sample = self->batch + position * 2 * space->dim;
    const double size = pt_space_norm(space, sample);
    if (!isfinite(size + pt_space_norm(space, sample + space->dim))) {
        return false;
    }
    const size_t index = ring_index(self, position);
    history *known = &self->histories[index];
    known->sizes[known->count++ % SAMPLES_KEPT] = size;
    pt_copy(2 * space->dim, sample, sample_of(self, index, 0));
    return true;
}

/* Pairs a chunk's new sample with its last. A first sample is paired with that of the chunk before,
 * if both have the same map. Returns whether there is a pair for the basis. */
static bool form_pair(const secant *self, size_t position, double *pair)
{
    const pt_scaled_space *space = &self->base.space;
    const size_t index = ring_index(self, position);
    const size_t age = self->histories[index].count > 1;
    if (age == 0 && !(self->autonomous && position > 0 && self->sampled[position - 1])) {
        return false;
    }
    const size_t other = age > 0 ? index : ring_index(self, position - 1);
    const double *sample = sample_of(self, index, 0);
    const double *earlier = sample_of(self, other, age);
    const double size = size_of(self, index, 0) + size_of(self, other, age) +
                        pt_space_norm(space, sample + space->dim);
    if (size == 0 || !same_length(self, self->histories[index].length, self->basis_length) ||
        !same_length(self, self->histories[other].length, self->basis_length)) {
        return false;
    }
    for (size_t i = 0; i < 2 * space->dim; i++) {
        pair[i] = (sample[i] - earlier[i]) / size;
    }
    return true;
}

static void extend_basis(secant *self, size_t chunks)
{
    /* An automatic window changes the length of its chunks, and the last of a span may be short. */
    const double length = self->histories[ring_index(self, (chunks - 1) / 2)].length;
    if (self->basis_is_full || !same_length(self, length, self->basis_length)) {
        self->basis_length = length;
        self->basis_is_full = false;
        pt_secant_basis_clear(&self->basis);
    }
    double *pair = self->scratch;
    for (size_t position = 0; position < chunks && self->linearity != NONLINEAR; position++) {
        if (!self->sampled[position] || !form_pair(self, position, pair)) {
            continue;
        }
        const pt_pair_verdict verdict = pt_secant_basis_add(&self->basis, pair);
        self->basis_is_full |= verdict == PT_PAIR_LEFT_OUT;
        if (verdict == PT_PAIR_CONTRADICTS && !self->declared_linear) {
            self->linearity = NONLINEAR;
        } else if (verdict == PT_PAIR_AGREES) {
            self->linearity = LINEAR;
        }
    }
}

static paratime_status learn(pt_correction *correction, const pt_iteration *iteration, bool failing)
{
    (void)failing;
    secant *self = (secant *)correction;
    if (correction->method->env.window->count == 1) {
        return PARATIME_OK;
    }
    gather_samples(self, iteration);
    for (size_t position = 0; position < iteration->count; position++) {
        self->sampled[position] = self->sampled[position] && keep_sample(self, position);
    }
    if (self->linearity != NONLINEAR) {
        extend_basis(self, iteration->count);
    }
    correction->directions = self->linearity != NONLINEAR ? self->basis.count : 0;
    const double vectors =
        self->linearity != NONLINEAR ? (double)self->basis.count : PT_FIT_NEIGHBOURS;
    correction->chunk_work =
        flops_per_vector_entry * vectors * (double)correction->space.dim / PT_FLOPS_PER_EQUATION;
    return PARATIME_OK;
}

/* ---- The model. ---- */

static void offer_samples(const secant *self, size_t index, const double *start, pt_secant_fit *fit)
{
    const size_t count = pt_size_min(self->histories[index].count, SAMPLES_KEPT);
    double squares[SAMPLES_KEPT];
    for (size_t age = 0; age < count; age++) {
        squares[age] = pt_space_partial_square(fit->space, sample_of(self, index, age), start);
    }
    pt_space_sum(fit->space, squares, count);
    for (size_t age = 0; age < count; age++) {
        pt_secant_fit_offer(fit, sample_of(self, index, age), squares[age]);
    }
}

static bool apply(pt_correction *correction, size_t position, const double *change, double *term)
{
    secant *self = (secant *)correction;
    const size_t index = ring_index(self, position);
    const history *own = &self->histories[index];
    if (self->linearity == LINEAR && same_length(self, own->length, self->basis_length)) {
        pt_secant_basis_apply(&self->basis, change, term);
        return self->basis.count > 0;
    }
    if (own->count == 0) {
        return false;
    }
    pt_secant_fit fit = {.space = &correction->space};
    double *start = self->scratch;
    pt_space_difference(fit.space, pt_method_view(correction->method, position)->start, NULL,
                        start);
    const size_t ring = correction->method->env.window->capacity;
    const size_t searched = self->autonomous ? pt_size_min(SEARCHED_CHUNKS, ring) : 1;
    for (size_t k = 0; k < searched; k++) {
        const size_t other = (index + ring - searched / 2 + k) % ring;
        if (same_length(self, self->histories[other].length, own->length)) {
            offer_samples(self, other, start, &fit);
        }
    }
    return pt_secant_fit_apply(&fit, start, sample_of(self, index, 0), start + fit.space->dim,
                               term);
}

static void admit(pt_correction *correction, size_t first)
{
    secant *self = (secant *)correction;
    const pt_window *window = correction->method->env.window;
    for (size_t position = first; position < window->count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        self->histories[ring_index(self, position)] =
            (history){.length = fabs(chunk->t1 - chunk->t0)};
    }
}

static void forget(pt_correction *correction)
{
    secant *self = (secant *)correction;
    for (size_t index = 0; index < correction->method->env.window->capacity; index++) {
        self->histories[index].count = 0;
    }
    pt_secant_basis_clear(&self->basis);
}

/* ---- Memory. ---- */

static size_t basis_capacity(const secant *self)
{
    const pt_method_env *env = &self->base.method->env;
    size_t capacity = env->settings->correction_rank;
    const bool whole = self->base.space.ranks == NULL;
    if (capacity == PARATIME_AUTO && !(whole && env->dim <= MAX_FULL_RANK)) {
        capacity = pt_size_product(DIRECTIONS_PER_CHUNK, env->window->capacity);
        capacity = pt_size_min(pt_size_max(capacity, MIN_DIRECTIONS), MAX_DIRECTIONS);
    }
    return whole ? pt_size_min(capacity, env->dim) : capacity;
}

static paratime_status open_secant(pt_correction *correction)
{
    secant *self = (secant *)correction;
    const pt_method_env *env = &correction->method->env;
    const paratime_problem *problem = env->settings->fine->problem;
    const size_t chunks = env->window->capacity;
    const size_t batch = pt_size_product(chunks, 2 * env->dim);
    self->autonomous = problem != NULL && problem->equations.autonomous;
    self->declared_linear = problem != NULL && pt_is_linear(&problem->equations);
    self->linearity = self->declared_linear ? LINEAR : UNKNOWN;
    PT_NEW(self->histories, chunks, "the secant correction");
    PT_NEW(self->sampled, chunks, "the secant correction");
    PT_NEW_UNTOUCHED(self->batch, batch, "the secant correction");
    PT_NEW_UNTOUCHED(self->samples, pt_size_product(batch, SAMPLES_KEPT), "the secant correction");
    PT_NEW_UNTOUCHED(self->scratch, pt_size_product(PT_FIT_NEIGHBOURS + 1, env->dim),
                     "the secant correction");
    return pt_secant_basis_open(&self->basis, &correction->space, basis_capacity(self));
}

static void close_secant(pt_correction *correction)
{
    secant *self = (secant *)correction;
    pt_secant_basis_close(&self->basis);
    free(self->scratch);
    free(self->samples);
    free(self->batch);
    free(self->sampled);
    free(self->histories);
}

const pt_correction_ops pt_secant_correction = {
    .size = sizeof(secant),
    .open = open_secant,
    .admit = admit,
    .close = close_secant,
    .forget = forget,
    .apply = apply,
    .learn = learn,
};
