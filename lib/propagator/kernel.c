/* The inner loops of explicit Runge-Kutta stepping. The build compiles this file once for each
 * instruction set, with PT_KERNEL as its name and PT_VECTOR_BYTES as its width. */
#include "base/memory.h"
#include "base/vector.h"
#include "propagator/explicit.h"

#define INLINE static inline __attribute__((always_inline))

typedef double vector __attribute__((vector_size(PT_VECTOR_BYTES), may_alias));

enum {
    WIDTH = PT_VECTOR_BYTES / sizeof(double),
    MAX_UNROLLED_TERMS = 6,
};

INLINE vector load(const double *from)
{
    return *(const vector *)from;
}

INLINE void store(double *to, vector value)
{
    *(vector *)to = value;
}

/* The arrays as the vector loops see them; see pt_lanes. */
typedef struct block {
    size_t size, columns;
    const double *column_h;
    const double *u;
} block;

/* out = u + h (terms), in one pass. Returns the sum of what it stored, which is finite if they all
 * are. With a constant `count` the coefficients stay in registers. */
INLINE vector combine_terms(size_t count, const pt_term *terms, block in, double *out)
{
    const double *slopes[MAX_UNROLLED_TERMS];
    double weights[MAX_UNROLLED_TERMS];
    const size_t unrolled = pt_size_min(count, MAX_UNROLLED_TERMS);
#pragma GCC unroll 6
    for (size_t j = 0; j < unrolled; j++) {
        slopes[j] = terms[j].slope;
        weights[j] = terms[j].weight;
    }
    vector total = {0};
    for (size_t column = 0; column < in.columns; column += WIDTH) {
        const vector h = load(in.column_h + column);
        vector subtotal = {0};
        size_t i = column;
        do {
            vector sum = (h * weights[0]) * load(slopes[0] + i);
#pragma GCC unroll 6
            for (size_t j = 1; j < unrolled; j++) {
                sum += (h * weights[j]) * load(slopes[j] + i);
            }
            for (size_t j = unrolled; j < count; j++) {
                sum += (h * terms[j].weight) * load(terms[j].slope + i);
            }
            sum = load(in.u + i) + sum;
            store(out + i, sum);
            subtotal += sum;
            i += in.columns;
        } while (i < in.size);
        total += subtotal;
    }
    return total;
}

INLINE vector combine(const pt_row *row, block in, double *out)
{
    switch (row->term_count) {
    case 1:
        return combine_terms(1, row->terms, in, out);
    case 2:
        return combine_terms(2, row->terms, in, out);
    case 3:
        return combine_terms(3, row->terms, in, out);
    case 4:
        return combine_terms(4, row->terms, in, out);
    case 5:
        return combine_terms(5, row->terms, in, out);
    default: /* the maximum tells the compiler what we know */
        return combine_terms(pt_size_max(row->term_count, MAX_UNROLLED_TERMS), row->terms, in, out);
    }
}

INLINE double sum_of(vector v)
{
    double sum = v[0];
#pragma GCC unroll 8
    for (size_t i = 1; i < WIDTH; i++) {
        sum += v[i];
    }
    return sum;
}

/* The same for a short state, one value at a time. */
INLINE double combine_short(const pt_row *row, size_t dim, double h, const double *u, double *out)
{
    const pt_term *terms = row->terms;
    double total = 0;
    for (size_t i = 0; i < dim; i++) {
        double sum = (h * terms[0].weight) * terms[0].slope[i];
        for (size_t j = 1; j < row->term_count; j++) {
            sum += (h * terms[j].weight) * terms[j].slope[i];
        }
        out[i] = u[i] + sum;
        total += out[i];
    }
    return total;
}

/* ---- One job. ---- */

INLINE double combine_one(pt_explicit_stepper *stepper, const pt_row *row, double h, double *out)
{
    const size_t dim = stepper->system.equations.dim;
    if (dim < PT_SHORT_VECTOR) {
        return combine_short(row, dim, h, stepper->u, out);
    }
    const block in = {dim, WIDTH, stepper->lanes.column_h, stepper->u};
    return sum_of(combine(row, in, out));
}

INLINE pt_outcome step_one(pt_explicit_stepper *stepper, const pt_steps *steps, size_t step)
{
    const size_t dim = stepper->system.equations.dim;
    const pt_row *weights = stepper->rows + stepper->stages;
    double t = steps->t0;
    for (const pt_row *row = stepper->rows; row < weights; row++) {
        const double *input = stepper->u;
        if (row->term_count > 0) {
            combine_one(stepper, row, steps->h, stepper->y);
            input = stepper->y;
        }
        if (row->new_node) {
            t = pt_stage_time(steps, step, row->node);
        }
        const int code = pt_system_rhs(&stepper->system, t, input, row->slope);
        if (code != 0 || stepper->base.stepping.consensus != NULL) {
            const pt_outcome outcome = pt_stepper_agree(
                &stepper->base, pt_callback_outcome(PT_CALLBACK_RHS, code, t, dim, input));
            if (!pt_succeeded(outcome)) {
                return outcome;
            }
        }
    }
    const double total = combine_one(stepper, weights, steps->h, stepper->u);
    if (!isfinite(total) && !pt_all_finite(dim, stepper->u)) {
        return pt_stepper_agree(&stepper->base,
                                pt_fault_at(PT_FAULT_NONFINITE, pt_step_time(steps, step + 1)));
    }
    return pt_stepper_agree(&stepper->base,
                            pt_stepper_cancelled(&stepper->base)
                                ? pt_fault_at(PT_FAULT_CANCELLED, pt_step_time(steps, step + 1))
                                : PT_SUCCESS);
}

static void advance(pt_explicit_stepper *stepper, pt_job *job)
{
    const size_t dim = stepper->system.equations.dim;
    const pt_steps steps = pt_steps_across(job->t0, job->t1, stepper->step);
    pt_copy(dim, job->start, stepper->u);
    store(stepper->lanes.column_h, (vector){0} + steps.h);
    for (size_t step = 0; step < steps.count; step++) {
        if (job->probe != NULL) {
            pt_job_show(job, pt_step_time(&steps, step), pt_step_time(&steps, step + 1), stepper->u,
                        1);
        }
        const pt_outcome outcome = step_one(stepper, &steps, step);
        if (!pt_succeeded(outcome)) {
            job->outcome = outcome;
            return;
        }
    }
    pt_copy(dim, stepper->u, job->end);
    job->outcome = PT_SUCCESS;
    job->work = pt_explicit_work(stepper, steps.count);
}

/* ---- Lanes. ---- */

/* pt_stage_time for every lane. Only in a lane's last step can rounding leave the job. */
INLINE void set_times(pt_lanes *lanes, size_t count, size_t step, double node, bool clamp)
{
    if (clamp) {
        for (size_t j = 0; j < count; j++) {
            lanes->t[j] = pt_stage_time(&lanes->steps[j], step, node);
        }
        return;
    }
    const double steps_taken = (double)(long long)step + node;
    for (size_t j = 0; j < count; j += WIDTH) {
        store(lanes->t + j, load(lanes->t0 + j) + steps_taken * load(lanes->h + j));
    }
}

INLINE int call_batch(pt_explicit_stepper *stepper, const double *input, double *slope)
{
    const pt_system *system = &stepper->system;
    stepper->base.counts.of[PARATIME_COUNT_BATCH_RHS]++;
    return system->equations.batch_rhs(stepper->lanes.columns, stepper->lanes.t, input, slope,
                                       system->context.user);
}

INLINE int call_each(pt_explicit_stepper *stepper, const double *input, double *slope, size_t *lane)
{
    const paratime_rhs_fn rhs = stepper->system.equations.rhs;
    const size_t dim = stepper->system.equations.dim;
    const size_t count = stepper->lanes.count;
    const double *t = stepper->lanes.t;
    void *user = stepper->system.context.user;
    for (size_t j = 0; j < count; j++) {
        const int code = rhs(t[j], input + j * dim, slope + j * dim, user);
        if (code != 0) {
            stepper->base.counts.of[PARATIME_COUNT_RHS] += j + 1;
            *lane = j;
            return code;
        }
    }
    stepper->base.counts.of[PARATIME_COUNT_RHS] += count;
    return 0;
}

INLINE pt_halt run(pt_explicit_stepper *stepper, size_t first, size_t last, bool batch)
{
    pt_lanes *lanes = &stepper->lanes;
    const block in = {lanes->size, lanes->columns, lanes->column_h, stepper->u};
    const size_t timed = batch ? lanes->columns : lanes->count;
    const pt_row *weights = stepper->rows + stepper->stages;
    pt_halt halt = {.step = first};
    while (halt.step < last && !halt.suspect && !pt_stepper_cancelled(&stepper->base)) {
        for (const pt_row *row = stepper->rows; row < weights; row++) {
            halt.input = stepper->u;
            if (row->term_count > 0) {
                combine(row, in, stepper->y);
                halt.input = stepper->y;
            }
            if (row->new_node) {
                set_times(lanes, timed, halt.step, row->node, halt.step + 1 == last);
            }
            halt.code = batch ? call_batch(stepper, halt.input, row->slope)
                              : call_each(stepper, halt.input, row->slope, &halt.lane);
            if (halt.code != 0) {
                return halt;
            }
        }
        halt.suspect = !isfinite(sum_of(combine(weights, in, stepper->u)));
        halt.step++;
    }
    return halt;
}

static pt_halt run_lanes(pt_explicit_stepper *stepper, size_t first, size_t last)
{
    return stepper->lanes.batch ? run(stepper, first, last, true)
                                : run(stepper, first, last, false);
}

#define QUOTE(name) #name
#define DEFINE_KERNEL_NAMED(name) \
    const pt_kernel pt_kernel_##name = {QUOTE(name), advance, run_lanes}
#define DEFINE_KERNEL(name) DEFINE_KERNEL_NAMED(name)
DEFINE_KERNEL(PT_KERNEL);
