#include "driver/crew.h"

#include "base/memory.h"

static paratime_status open_hands(pt_crew *crew, const paratime_propagator *fine,
                                  pt_stepping stepping, bool with_side)
{
    PT_NEW(crew->hands, crew->workers, "the workers' steppers");
    for (size_t i = 0; i < crew->workers; i++) {
        stepping.lanes = crew->lanes;
        PT_TRY(pt_stepper_create(&crew->hands[i].stepper, fine, stepping));
        if (with_side) {
            stepping.lanes = 1;
            PT_TRY(pt_stepper_create(&crew->hands[i].side, fine, stepping));
        }
    }
    return PARATIME_OK;
}

paratime_status pt_crew_open(pt_crew *crew, const pt_settings *settings, const pt_traits *fine,
                             pt_stepping stepping, size_t capacity, pt_output *output)
{
    crew->pool = capacity > 1 ? settings->pool : NULL;
    pt_pool_rouse(crew->pool);
    crew->workers = pt_pool_workers(crew->pool);
    crew->processors = pt_pool_processors(crew->pool);
    crew->lanes = pt_size_min(fine->lanes, capacity);
    crew->lane_multiple = fine->lane_multiple;
    crew->output = output;
    PT_NEW(crew->jobs, capacity, "a batch");
    PT_NEW(crew->chunks, capacity, "a batch");
    PT_NEW(crew->groups, capacity, "a batch");
    if (output->fn != NULL && fine->probes) {
        PT_NEW(crew->samplers, capacity, "a batch");
    }
    return open_hands(crew, settings->fine, stepping, crew->samplers != NULL);
}

void pt_crew_close(pt_crew *crew)
{
    for (size_t i = 0; crew->hands != NULL && i < crew->workers; i++) {
        pt_stepper_destroy(crew->hands[i].side);
        pt_stepper_destroy(crew->hands[i].stepper);
    }
    free(crew->hands);
    free(crew->samplers);
    free(crew->groups);
    free(crew->chunks);
    free(crew->jobs);
}

static void doom_after(pt_crew *crew, size_t job)
{
    size_t first = atomic_load(&crew->first_doomed);
    while (job + 1 < first && !atomic_compare_exchange_weak(&crew->first_doomed, &first, job + 1)) {
    }
}

static void attach_sampler(pt_crew *crew, size_t job, pt_stepper *side)
{
    if (crew->jobs[job].steps_taken > 0) {
        crew->samplers[job].side = side;
    } else if (pt_output_holds(crew->output, crew->chunks[job])) {
        pt_sampler_begin(&crew->samplers[job], crew->output, crew->chunks[job], side);
        crew->jobs[job].probe = &crew->samplers[job].probe;
    }
}

/* A side step that merely failed matters only if the chunk is accepted. */
static void detach_sampler(pt_crew *crew, size_t job)
{
    const pt_outcome outcome = crew->samplers[job].outcome;
    crew->chunks[job]->states->sampled = true;
    crew->chunks[job]->states->sampling = outcome;
    if (pt_is_fatal(outcome)) {
        crew->jobs[job].outcome = outcome;
    }
}

/* The jobs that a worker still answers for. */
typedef struct shift {
    pt_sharing sharing;
    pt_crew *crew;
    pt_job_range jobs;
} shift;

static bool give(pt_sharing *sharing, size_t count)
{
    shift *own = (shift *)sharing;
    const pt_job_range given = {own->jobs.end - count, own->jobs.end};
    if (!pt_batch_split(&own->crew->batch, own->crew->groups, &given, sizeof given)) {
        return false;
    }
    own->jobs.end = given.first;
    return true;
}

static void solve_group(void *data, size_t group, size_t worker)
{
    pt_crew *crew = data;
    shift own = {{&crew->batch.hungry, give}, crew, crew->groups[group]};
    const size_t first = own.jobs.first;
    if (first >= atomic_load_explicit(&crew->first_doomed, memory_order_relaxed)) {
        for (size_t job = first; job < own.jobs.end; job++) {
            crew->jobs[job].outcome = pt_fault_at(PT_FAULT_CANCELLED, crew->jobs[job].t0);
        }
        return;
    }
    for (size_t job = first; crew->samplers != NULL && job < own.jobs.end; job++) {
        attach_sampler(crew, job, crew->hands[worker].side);
    }
    pt_stepper_advance_all(crew->hands[worker].stepper, crew->jobs + first, own.jobs.end - first,
                           &own.sharing);
    for (size_t job = first; job < own.jobs.end; job++) {
        if (crew->samplers != NULL && crew->jobs[job].probe != NULL) {
            detach_sampler(crew, job);
        }
        if (pt_is_fatal(crew->jobs[job].outcome)) {
            doom_after(crew, job);
        }
    }
}

/* How many of the remaining jobs the next group takes. The last groups, one for each processor,
 * should end together: each starts later than the one before by its own share of the sweep, and is
 * that much smaller. */
static size_t group_size(const pt_crew *crew)
{
    const size_t left = crew->expected - crew->job_count;
    if (crew->lanes == 1 || crew->expected <= crew->processors) {
        return 1;
    }
    const size_t groups = pt_round_up(pt_divide_up(crew->expected, crew->lanes), crew->processors);
    const size_t groups_left = groups - pt_size_min(crew->group_count, groups - 1);
    double shares = (double)groups_left;
    if (groups_left <= crew->processors) {
        shares = 1;
        for (size_t i = 1; i < groups_left; i++) {
            shares = 1 + shares / (1 + crew->sweep_ratio);
        }
    }
    const size_t multiples = (size_t)((double)left / shares / (double)crew->lane_multiple + 0.5);
    const size_t size = groups_left > 1 ? pt_size_max(multiples, 1) * crew->lane_multiple : left;
    return pt_size_min(pt_size_min(size, crew->lanes), left);
}

void pt_crew_begin(pt_crew *crew, size_t expected, double sweep_ratio)
{
    crew->sweep_ratio = sweep_ratio;
    crew->expected = expected;
    crew->job_count = 0;
    crew->group_count = 0;
    crew->filling = (pt_job_range){0, group_size(crew)};
    atomic_store(&crew->first_doomed, SIZE_MAX);
    pt_batch_begin(&crew->batch, crew->pool, solve_group, crew);
    /* Groups of lanes are short and sized for the processors; waking more threads costs more. */
    crew->batch.never_blocks = crew->lanes > 1 && expected > crew->workers;
}

void pt_crew_add(pt_crew *crew, const pt_chunk *chunk, double max_work)
{
    if (crew->job_count + PT_CLAIM_AHEAD < crew->expected) {
        pt_claim(&crew->jobs[crew->job_count + PT_CLAIM_AHEAD], sizeof(pt_job));
    }
    chunk->states->sampled = false;
    crew->chunks[crew->job_count] = chunk;
    /* Field by field: a copy of a whole job would stall the sweep on the stores that made it. */
    pt_job *job = &crew->jobs[crew->job_count++];
    job->t0 = chunk->t0;
    job->t1 = chunk->t1;
    job->start = chunk->states->start;
    job->end = chunk->states->fine;
    job->probe = NULL;
    job->max_work = max_work;
    job->steps_taken = 0;
    /* The last group is left for pt_crew_finish, which may as well run it itself. */
    if (crew->job_count == crew->filling.end && crew->job_count < crew->expected) {
        crew->groups[crew->group_count++] = crew->filling;
        crew->filling = (pt_job_range){crew->job_count, crew->job_count + group_size(crew)};
        pt_batch_release(&crew->batch, crew->group_count);
    }
}

void pt_crew_finish(pt_crew *crew, bool abandoned)
{
    if (abandoned) {
        atomic_store(&crew->first_doomed, 0);
    }
    if (crew->job_count > crew->filling.first) {
        crew->groups[crew->group_count++] = (pt_job_range){crew->filling.first, crew->job_count};
    }
    pt_batch_finish(&crew->batch, crew->group_count);
}

static void sample_chunk(void *data, size_t job, size_t worker)
{
    pt_crew *crew = data;
    const pt_hand *hand = &crew->hands[worker];
    const pt_chunk *chunk = crew->chunks[job];
    chunk->states->sampling = pt_output_replay(crew->output, chunk, hand->stepper, hand->side);
    chunk->states->sampled = true;
}

void pt_crew_sample(pt_crew *crew, const pt_window *window, size_t count)
{
    crew->job_count = 0;
    for (size_t position = 0; crew->output->fn != NULL && position < count; position++) {
        const pt_chunk *chunk = pt_window_chunk(window, position);
        if (chunk->states != NULL && !chunk->states->sampled &&
            pt_output_holds(crew->output, chunk)) {
            crew->chunks[crew->job_count++] = chunk;
        }
    }
    pt_pool_run(crew->pool, crew->job_count, sample_chunk, crew);
}

pt_counts pt_crew_counts(const pt_crew *crew)
{
    pt_counts sum = {{0}};
    for (size_t i = 0; i < crew->workers; i++) {
        const pt_hand *hand = &crew->hands[i];
        for (size_t kind = 0; kind < PT_COUNTERS; kind++) {
            sum.of[kind] += hand->stepper->counts.of[kind] +
                            (hand->side != NULL ? hand->side->counts.of[kind] : 0);
        }
    }
    return sum;
}
