#include "driver/cost_model.h"

#include "base/memory.h"

/* The library's own costs, in nanoseconds, from profiles of Lorenz-63 and of the heat equation on
 * two cores of an AMD EPYC. A link is the hand-over to one more worker. It is the same for a thread
 * and for a rank, whose message takes about as long, since ranks must make the plan that threads
 * would. */
static const double iteration_nanoseconds = 1000;
static const double link_nanoseconds = 1500;
/* Vectors of lanes go to threads that are spinning, and fetch their jobs at the same time. So each
 * link after the first costs only a cache line's trip between cores. */
static const double lane_link_nanoseconds = 150;
static const double chunk_nanoseconds = 80;
static const double value_nanoseconds = 3; /* for each component of each chunk */

/* A search takes some 50 microseconds, and seldom gains a tenth in the last window. With less time
 * left than this, runs of a millisecond were 10% faster without it. */
static const double searched_nanoseconds = 4e5;

/* No clock tells what f costs, so it is taken to be as cheap as they come, which errs towards
 * longer chunks. A call of Lorenz-63's takes 10 ns, and a vectorised stencil 0.3 ns for each
 * equation. */
static const double call_nanoseconds = 10;
static const double equation_nanoseconds = 0.3;
/* But a run is taken to last at least this long for each worker that it is given. Nobody waits for
 * a shorter one. */
static const double run_nanoseconds = 5e5;

/* A unit of an implicit method's counted work took 5 ns on the Fisher equation with a band. */
static const double implicit_nanoseconds = 5;

/* Two workers on a costly f were 1.9 times as fast as one. On a busy virtual machine, an
 * adaptive solve was 1.25 times as fast. */
static const double shared_slowdown = 1.05;
static const double cautious_slowdown = 1.6;

/* A batch callback that vectorises only in part still gained this on Lorenz-96. */
static const double least_batch_gain = 3;

/* An L-stable coarse method shrinks the error of a parabolic problem by at most 0.3 in each
 * iteration (Gander and Vandewalle, 2007). That is for one step in a chunk, and falls in proportion
 * with more. At most half of it is assumed until a correction has been seen. */
static const double parabolic_contraction = 0.3;

/* In tolerances, for the largest jump of a window. All chunks retire below the first, and none with
 * a first jump above the second, since the model is good to a factor of two. Later jumps rise along
 * the window, so some chunks retire up to the third, which was fitted to the suite's tuning
 * problems. */
static const double accepted_jump = 0.5;
static const double refused_first_jump = 2;
static const double refused_later_jump = 400;

/* A rehearsal sees one short stretch, and the largest error along a window may be up to this many
 * times as large. On 16 small systems from random starts, allowing for that gained 6%; 100 gained
 * less, and 10,000 no more. */
static const double rehearsal_uncertainty = 1000;

/* The secant correction's algebra for one chunk, on the same machine. A linear problem takes the
 * first for each component of each direction. Any other takes the second for each component, and
 * the third once. */
static const double direction_nanoseconds = 2;
static const double fit_value_nanoseconds = 100;
static const double fit_nanoseconds = 2300;

/* It has nothing to go on before the third iteration. On Lorenz-63, Lorenz-96, Allen-Cahn and
 * Burgers it left 0.2 to 0.85 of the later ones, and mostly more than half. */
static const double secant_learning_iterations = 3;
static const double secant_share = 0.65;

/* With levels, the first guess is the coarsest one's, and five parabolic problems never took under
 * three iterations. Each level then added none to one. */
static const double least_level_iterations = 3;
static const double iterations_per_level = 0.35;

enum {
    /* The batches in which a V-cycle with FCF-relaxation visits a level, with PT_LEVEL_FACTOR = 4.
     */
    BATCHES_PER_LEVEL = 11,
    /* A level with fewer intervals would add more batches than it saves steps. */
    MIN_LEVEL_INTERVALS = 4,
    /* Beyond this many iterations a plan is not worth telling from a worse one. */
    MAX_ITERATIONS = 64,
};

static double most_work_per_nanosecond(const pt_plan_input *input)
{
    return fmin((double)input->dim / call_nanoseconds, 1 / equation_nanoseconds);
}

static double work_per_nanosecond(const pt_plan_input *input)
{
    return fmin(most_work_per_nanosecond(input),
                input->run_work / (run_nanoseconds * (double)input->workers));
}

size_t pt_busy_workers(const pt_plan_input *input, size_t chunks)
{
    return pt_size_min(input->workers, pt_divide_up(chunks, input->fine.lane_multiple));
}

static double nanoseconds_per_chunk(const pt_plan_input *input)
{
    return chunk_nanoseconds + value_nanoseconds * (double)input->dim;
}

double pt_overhead(const pt_plan_input *input, size_t chunks)
{
    const double links = (double)(pt_busy_workers(input, chunks) - 1);
    const double further = input->fine.lane_multiple > 1 ? lane_link_nanoseconds : link_nanoseconds;
    const double handing_over = links > 0 ? link_nanoseconds + (links - 1) * further : 0;
    return work_per_nanosecond(input) *
           (iteration_nanoseconds + handing_over + (double)chunks * nanoseconds_per_chunk(input));
}

bool pt_is_worth_a_search(const pt_plan_input *input, double time)
{
    return time >= searched_nanoseconds * work_per_nanosecond(input);
}

/* The weight is 1 for a costly f, and the full ratio for the cheapest. This is their geometric
 * mean. */
double pt_work_weight(const pt_plan_input *input, bool implicit)
{
    return implicit ? sqrt(fmax(1, implicit_nanoseconds * work_per_nanosecond(input))) : 1;
}

/* A worker's first lane takes as long as a serial solve, and each further one a fraction of that.
 */
double pt_iteration_time(const pt_plan_input *input, size_t chunks, double fine_work,
                         double coarse_time, bool cautious)
{
    const pt_traits *fine = &input->fine;
    const size_t each = pt_divide_up(chunks, input->workers);
    const double lanes = (double)(each > 1 ? pt_round_up(each, fine->lane_multiple) : 1);
    const double least_gain = fine->lane_multiple > 1 ? least_batch_gain : 1;
    const double gain = cautious ? fmin(fine->lane_gain, least_gain) : fine->lane_gain;
    /* Lanes gain little only where f is costly, and then the overhead does not count. */
    const double overhead = gain < fine->lane_gain ? 0 : pt_overhead(input, chunks);
    /* The cautious time supposes one mishap: slow lanes if there are lanes, and else slow cores. */
    const double slowdown = cautious && !pt_has_lanes(input) ? cautious_slowdown : shared_slowdown;
    const double contention = input->workers > 1 ? slowdown : 1;
    const double work = fine_work * (1 + input->derivative_solves);
    return overhead + coarse_time + contention * (1 + (lanes - 1) / gain) * work / (double)chunks;
}

/* Beside an explicit fine propagator, the linear algebra of a coarse one that the user has chosen
 * is taken at its count, and only cautiously as slower. */
double pt_coarse_weight(const pt_plan_input *input, bool implicit, bool cautious)
{
    return pt_work_weight(input,
                          implicit && (input->fine.implicit || input->chooses_coarse || cautious));
}

double pt_coarse_time(const pt_plan_input *input, const pt_cost_model *model, const pt_plan *plan,
                      bool cautious)
{
    const pt_coarse_model *method = &model->methods[plan->method];
    return pt_coarse_weight(input, method->implicit, cautious) *
           (method->start_work + pt_coarse_steps(plan) * method->step_work);
}

size_t pt_levels_for(size_t window)
{
    size_t levels = 0;
    for (size_t n = window / PT_LEVEL_FACTOR;
         n >= MIN_LEVEL_INTERVALS && levels < PT_MAX_PLANNED_LEVELS; n /= PT_LEVEL_FACTOR) {
        levels++;
    }
    return levels;
}

double pt_addition_time(const pt_plan_input *input, const pt_cost_model *model, const pt_plan *plan,
                        size_t chunks, bool cautious)
{
    if (plan->levels > 0) {
        /* Each level has a quarter of the jobs of the one below. */
        return BATCHES_PER_LEVEL * (pt_overhead(input, pt_divide_up(chunks, PT_LEVEL_FACTOR)) *
                                        PT_LEVEL_FACTOR / (PT_LEVEL_FACTOR - 1) +
                                    (double)(plan->levels - 1) * pt_overhead(input, 1));
    }
    if (!plan->secant) {
        return 0;
    }
    const double dim = (double)input->dim;
    const double each = direction_nanoseconds * model->directions * dim +
                        (input->linear ? 0 : fit_value_nanoseconds * dim + fit_nanoseconds);
    return (cautious ? most_work_per_nanosecond(input) : work_per_nanosecond(input)) * each *
           (double)chunks;
}

double pt_coarse_path(const pt_plan_input *input, const pt_plan *plan)
{
    const double window = (double)plan->window;
    if (plan->levels == 0) {
        return window - 1;
    }
    const double turns = ceil(window / (double)input->workers);
    const double coarsest = window / pow(PT_LEVEL_FACTOR, (double)plan->levels);
    return turns + BATCHES_PER_LEVEL * (ceil(turns / PT_LEVEL_FACTOR) + (double)plan->levels - 1) +
           coarsest;
}

/* What an iteration takes to find the starts of its chunks. */
static double pass_time(const pt_plan_input *input, const pt_cost_model *model, const pt_plan *plan,
                        bool cautious)
{
    return pt_coarse_path(input, plan) * pt_coarse_time(input, model, plan, cautious) +
           pt_addition_time(input, model, plan, plan->window, cautious);
}

double pt_preparation_time(const pt_plan_input *input, const pt_cost_model *model,
                           const pt_plan *plan)
{
    const pt_plan *ready = &model->prepared;
    const double work = model->methods[plan->method].kept_work;
    const bool same = work == 0 || (ready->cells > 0 && ready->method == plan->method &&
                                    ready->levels == plan->levels &&
                                    (double)ready->cells / pt_coarse_steps(ready) ==
                                        (double)plan->cells / pt_coarse_steps(plan));
    /* The steppers of a level get ready in two batches: a narrow one, and later a wide one. */
    const double batches = plan->levels > 0 ? 2 * (double)(plan->levels + 1) : 1;
    return same ? 0 : batches * pt_work_weight(input, true) * work;
}

double pt_step_error(const pt_cost_model *model, const pt_plan *plan)
{
    const pt_coarse_model *method = &model->methods[plan->method];
    if (method->order == 0) {
        return method->error;
    }
    const double step = (double)plan->cells / pt_coarse_steps(plan);
    return method->error * pow(step / method->error_step, method->order);
}

double pt_accumulated(const pt_cost_model *model, double cells)
{
    const double exponent = fmin(model->growth_rate * cells, PT_MAX_LOG_GROWTH);
    return exponent == 0 ? cells : expm1(exponent) / model->growth_rate;
}

/* The mismatch of a chunk, over that which it would have if errors neither grew nor decayed. Decay
 * is believed only so far: on longer chunks than were seen, slower modes take over, and the
 * mismatch of backward Euler falls no faster than the chunk grows. */
static double mismatch_growth(const pt_cost_model *model, double cells)
{
    const double seen = fmin(model->seen_cells, cells);
    const double beyond = exp(fmin(model->growth_rate * (cells - seen), PT_MAX_LOG_GROWTH));
    return exp(fmin(model->growth_rate * seen, PT_MAX_LOG_GROWTH)) *
           fmax(beyond, seen * seen / (cells * cells));
}

/* The share of chunks that stay for another iteration, when the largest jump is `jump` tolerances.
 * It rises from 0 to 1 as that goes from `low` to `high`, since jumps vary along the window. */
static double share_staying(double jump, double low, double high)
{
    return jump <= low ? 0 : jump < high ? log(jump / low) / log(high / low) : 1;
}

static double plain_iterations(const pt_plan_input *input, const pt_cost_model *model,
                               const pt_plan *plan)
{
    const double cells = (double)plan->cells;
    const double error = model->error_floor + model->error_factor * pt_step_error(model, plan);
    const bool only_rehearsed = input->chooses_coarse && model->last_error == 0;
    const double safe_jump = accepted_jump / (only_rehearsed ? rehearsal_uncertainty : 1);
    const double share =
        share_staying(error * pt_accumulated(model, cells), safe_jump, refused_first_jump);
    /* Large factors are the less likely. */
    const double first = only_rehearsed ? share * share : share;
    double iterations = 1 + first + input->tests_updates;
    const double most = fmin((double)plan->window + 1, MAX_ITERATIONS);
    if (first == 0) {
        return fmin(iterations, most);
    }
    const double together = cells * (double)(plan->halves ? plan->window / 2 : plan->window);
    const double rate = model->mismatch * error * mismatch_growth(model, cells);
    const double reach = model->growth_rate < 0 ? fmax(-1 / model->growth_rate, cells) : INFINITY;
    const double limit = model->methods[plan->method].implicit && !model->mismatch_seen
                             ? parabolic_contraction / fmax(pt_coarse_steps(plan), 2)
                             : INFINITY;
    double jump = model->bias * fmin(rate * cells, limit) * error * pt_accumulated(model, together);
    for (int k = 2; jump > accepted_jump && iterations < most && k < MAX_ITERATIONS; k++) {
        iterations += first * share_staying(jump, accepted_jump, refused_later_jump);
        jump *= fmin(rate * fmin(together / k, reach), limit);
    }
    return fmin(iterations, most);
}

double pt_predict_iterations(const pt_plan_input *input, const pt_cost_model *model,
                             const pt_plan *plan)
{
    const double plain = plain_iterations(input, model, plan);
    if (plan->levels > 0) {
        return fmax(fmax(plain, least_level_iterations) +
                        iterations_per_level * (double)plan->levels + model->more_with_levels,
                    2);
    }
    const double learning = secant_learning_iterations + input->tests_updates;
    if (!plan->secant || plain <= learning) {
        return plain;
    }
    /* On a linear problem it is exact once the chunks' changes have spanned the directions. */
    const double spanning = input->linear ? model->directions / (double)plan->window : INFINITY;
    return fmax(
        learning + fmin(secant_share * (plain - learning), spanning) + model->more_with_secant, 2);
}

pt_prediction pt_predict(const pt_plan_input *input, const pt_cost_model *model,
                         const pt_plan *plan, size_t cells_left)
{
    const size_t chunks = pt_divide_up(cells_left, plan->cells);
    pt_plan used = *plan;
    used.window = pt_size_min(plan->window, chunks);
    const double window = (double)used.window;
    const double k = pt_predict_iterations(input, model, &used);
    /* The chunk after the corrected ones starts from a corrected state, and retires with them. */
    const double per_iteration = (window + fmin(k - 1, 1)) / k;
    const double iterations =
        fmax((double)chunks / per_iteration, fmin(k, window)) + (plan->halves ? k - 1 : 0) / 2;

    const double serial = (double)plan->cells * model->cell_work;
    const double weight = pt_work_weight(input, input->fine.implicit);
    const double fine = model->imbalance * window * (1 + input->testing_solves / k) *
                        (serial + weight * input->fine.start_work);
    const double time =
        pt_iteration_time(input, used.window, fine, pass_time(input, model, &used, false), false);
    const double cautious =
        pt_iteration_time(input, used.window, fine, pass_time(input, model, &used, true), true);
    const double work =
        k *
        (serial / input->fine.lane_gain + pt_coarse_time(input, model, plan, false) +
         work_per_nanosecond(input) * nanoseconds_per_chunk(input)) /
        (double)plan->cells;
    /* Beyond the horizon an iteration retires no more. The square makes such a window worse than
     * one that ends there, and still tells which is the least bad if the user has set its chunks.
     */
    const double beyond =
        model->horizon > 0 ? fmax(window * (double)plan->cells / model->horizon, 1) : 1;
    const double all = iterations * beyond * beyond;
    const double once = pt_preparation_time(input, model, plan);
    return (pt_prediction){k, once + all * time, once + all * cautious,
                           once + fmax(time, cautious) - serial, work};
}
