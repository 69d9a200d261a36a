#include "propagator/propagator.h"

#include "base/float_env.h"
#include "base/memory.h"
#include "base/vector.h"
#include "propagator/tableau.h"

paratime_status pt_propagator_new(paratime_propagator **out, const pt_propagator_methods *methods,
                                  size_t size, size_t dim)
{
    *out = pt_allocate(1, size, "a propagator");
    if (*out == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    (*out)->methods = methods;
    (*out)->size = size;
    (*out)->dim = dim;
    return PARATIME_OK;
}

paratime_status pt_propagator_new_rk(paratime_propagator **out,
                                     const pt_propagator_methods *methods, size_t size,
                                     paratime_problem *problem, const paratime_tableau *tableau)
{
    PT_TRY(pt_propagator_new(out, methods, size, problem->equations.dim));
    pt_retain(&problem->refs);
    pt_tableau_retain(tableau);
    (*out)->problem = problem;
    (*out)->tableau = tableau;
    return PARATIME_OK;
}

paratime_status pt_propagator_copy_rk(const paratime_propagator *propagator,
                                      paratime_propagator **out)
{
    PT_TRY(pt_propagator_new_rk(out, propagator->methods, propagator->size, propagator->problem,
                                propagator->tableau));
    (*out)->step = propagator->step;
    (*out)->instruction_set = propagator->instruction_set;
    pt_parallel_for_assign(&(*out)->threads, propagator->threads);
    memcpy(*out + 1, propagator + 1, propagator->size - sizeof *propagator);
    return PARATIME_OK;
}

paratime_status pt_propagator_copy_with_step(const paratime_propagator *propagator, double step,
                                             paratime_propagator **out)
{
    PT_TRY(pt_propagator_copy_rk(propagator, out));
    (*out)->step = step;
    return PARATIME_OK;
}

pt_traits pt_propagator_traits(const paratime_propagator *propagator)
{
    pt_traits traits = {.step = propagator->step,
                        .own_step = propagator->step,
                        .lanes = 1,
                        .lane_multiple = 1,
                        .lane_gain = 1};
    if (propagator->tableau != NULL) {
        traits.fingerprint = pt_tableau_fingerprint(propagator->tableau);
    }
    if (propagator->methods->step_settings != NULL) {
        const pt_breakpoints *breakpoints = &propagator->problem->breakpoints;
        traits.fingerprint = pt_hash(traits.fingerprint, breakpoints->count, breakpoints->times);
    }
    if (propagator->problem != NULL && pt_is_split(&propagator->problem->equations)) {
        const double parts = 2;
        traits.fingerprint = pt_hash(traits.fingerprint, 1, &parts);
    }
    propagator->methods->describe(propagator, &traits);
    traits.fingerprint = pt_hash(traits.fingerprint, 1, &traits.step);
    return traits;
}

void pt_propagator_fingerprint(const paratime_propagator *propagator, const char *role,
                               pt_fingerprint *fingerprint)
{
    const pt_traits traits = pt_propagator_traits(propagator);
    pt_fingerprint_add_number(fingerprint, PT_SAME_IN_TIME, (double)propagator->dim,
                              "the dimension");
    pt_fingerprint_add_number(fingerprint, PT_SAME_EVERYWHERE, traits.step, "the %s step", role);
    pt_fingerprint_add_hash(fingerprint, PT_SAME_EVERYWHERE, traits.fingerprint,
                            "the %s propagator", role);
    pt_fingerprint_add_hash(fingerprint, PT_SAME_IN_TIME, pt_hash(0, 1, &traits.step_work),
                            "the size of the %s model", role);
}

const pt_norm *pt_propagator_norm(const paratime_propagator *propagator)
{
    if (propagator->borrowed_norm != NULL) {
        return propagator->borrowed_norm;
    }
    return propagator->problem != NULL ? &propagator->problem->norm : &propagator->norm;
}

/* Callbacks are promised times within the span, which a node outside [0, 1] would break. */
static paratime_status check_nodes(const paratime_propagator *propagator)
{
    const paratime_tableau *tableau = propagator->tableau;
    if (tableau == NULL || propagator->problem->equations.autonomous) {
        return PARATIME_OK;
    }
    if (tableau->nonstiff != NULL && pt_tableau_first_outer_node(tableau) == tableau->stages) {
        tableau = tableau->nonstiff;
    }
    const size_t i = pt_tableau_first_outer_node(tableau);
    if (i < tableau->stages) {
        return PT_FAIL(PARATIME_ERR_ARGUMENT,
                       "the tableau's c[%zu] is %g, outside [0, 1], so it needs f outside the "
                       "span; such a method needs paratime_problem_set_autonomous",
                       i, tableau->c[i]);
    }
    return PARATIME_OK;
}

paratime_status pt_stepper_create(pt_stepper **out, const paratime_propagator *propagator,
                                  pt_stepping stepping)
{
    *out = NULL;
    PT_TRY(check_nodes(propagator));
    pt_stepper *stepper = pt_allocate(1, propagator->methods->stepper_size, "a stepper");
    if (stepper == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    stepper->methods = &propagator->methods->stepper;
    stepper->stepping = stepping;
    stepper->stepping.lanes = pt_size_max(stepping.lanes, 1);
    const paratime_status status = propagator->methods->open(propagator, stepper);
    if (status != PARATIME_OK) {
        pt_stepper_destroy(stepper);
        return status;
    }
    *out = stepper;
    return PARATIME_OK;
}

void pt_stepper_destroy(pt_stepper *stepper)
{
    if (stepper != NULL) {
        stepper->methods->close(stepper);
        free(stepper);
    }
}

static paratime_status propagate(const paratime_propagator *propagator, pt_job *job)
{
    pt_stepper *stepper = NULL;
    PT_TRY(pt_stepper_create(&stepper, propagator, (pt_stepping){.lanes = 1}));
    pt_stepper_advance(stepper, job);
    pt_stepper_destroy(stepper);
    return pt_outcome_status(job->outcome, "paratime_propagate");
}

paratime_status paratime_propagate(paratime_propagator *propagator, double t0, double t1, double *u)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(propagator);
    PT_TRY(pt_check_span(__func__, t0, t1));
    PT_TRY(pt_check_finite(__func__, "u", propagator->dim, u));
    PT_TRY(pt_check_step_count(__func__, "step", t0, t1, pt_propagator_traits(propagator).step));
    if (t0 == t1) {
        return PARATIME_OK;
    }
    /* A callback may give up the caller's reference. */
    pt_retain(&propagator->refs);
    const paratime_status status =
        propagate(propagator, &(pt_job){.t0 = t0, .t1 = t1, .start = u, .end = u});
    paratime_propagator_destroy(propagator);
    return status;
}

paratime_status paratime_propagator_set_norm(paratime_propagator *propagator, paratime_norm_fn fn,
                                             void *user)
{
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->problem == NULL,
               "this propagator takes its problem's norm; call paratime_problem_set_norm");
    propagator->norm.fn = fn;
    propagator->norm.user = user;
    return PARATIME_OK;
}

paratime_status paratime_propagator_set_scales(paratime_propagator *propagator,
                                               const double *scales)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->problem == NULL,
               "this propagator takes its problem's scales; call paratime_problem_set_scales");
    return pt_norm_set_scales(__func__, &propagator->norm, propagator->dim, scales);
}

static const char *const kernel_names[] = {
    [PT_NO_KERNEL] = NULL, [PT_PORTABLE] = "portable", [PT_AVX2] = "avx2", [PT_AVX512] = "avx512"};

paratime_status paratime_propagator_set_kernel(paratime_propagator *propagator, const char *name)
{
    PT_REQUIRE_POINTER(propagator);
    PT_REQUIRE(propagator->instruction_set != PT_NO_KERNEL,
               "only explicit fixed-step and collocation propagators have kernels");
    const pt_instruction_set widest = pt_widest_instruction_set();
    pt_instruction_set set = widest;
    while (name != NULL && set != PT_NO_KERNEL && strcmp(name, kernel_names[set]) != 0) {
        set--;
    }
    PT_REQUIRE(set != PT_NO_KERNEL,
               "name is \"%s\"; it must be avx512, avx2 or portable, and the widest that this "
               "processor runs is %s",
               name, kernel_names[widest]);
    propagator->instruction_set = set;
    return PARATIME_OK;
}

const char *paratime_propagator_kernel(const paratime_propagator *propagator)
{
    return propagator != NULL ? kernel_names[propagator->instruction_set] : NULL;
}

size_t paratime_propagator_dim(const paratime_propagator *propagator)
{
    return propagator != NULL ? propagator->dim : 0;
}

void paratime_propagator_destroy(paratime_propagator *propagator)
{
    if (propagator == NULL || !pt_release(&propagator->refs)) {
        return;
    }
    if (propagator->methods->free != NULL) {
        propagator->methods->free(propagator);
    }
    paratime_problem_destroy(propagator->problem);
    pt_tableau_release(propagator->tableau);
    pt_parallel_for_assign(&propagator->threads, (pt_parallel_for){0});
    pt_norm_free(&propagator->norm);
    free(propagator);
}
