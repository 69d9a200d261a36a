#include "propagator/collocation/step.h"

#include "base/memory.h"
#include "base/vector.h"
#include "propagator/collocation/positions.h"
#include "propagator/tableau.h"

enum {
    NODES = PT_GAUSS_NODES,
    ROW_ARRAYS = 5,
    VALUE_ARRAYS = 7,
    TYPICAL_ITERATIONS = 12, /* of a step */
    /* The cost of an iteration in stages. In the work-precision benchmark, one through the batch
     * callback takes a third to a half of the time of one through the scalar callback. Both count
     * as the former, since counted work decides limits and plans, and so the bits of a solve. */
    ITERATION_COST = NODES / 2,
};

/* Gauss quadrature gives the series exactly: coefficient k is (2k + 1) sum_j b_j P_k(x_j) f_j. */
static void tabulate(pt_collocation_propagator *self, const paratime_tableau *gauss)
{
    for (size_t j = 0; j < NODES; j++) {
        const double x = 2 * gauss->c[j] - 1;
        double legendre = 1, lower = 0;
        self->unit.nodes[j] = gauss->c[j];
        for (size_t k = 0; k < NODES; k++) {
            const double n = (double)k;
            self->unit.integration.rows[j][k] = gauss->a[k * NODES + j];
            self->transform.rows[j][k] = (2 * n + 1) * gauss->b[j] * legendre;
            const double higher = ((2 * n + 1) * x * legendre - n * lower) / (n + 1);
            lower = legendre;
            legendre = higher;
        }
    }
    pt_collocation_kernel_portable.multiply(
        NODES, &self->unit.integration, self->unit.integration.rows[0], self->unit.twice.rows[0]);
}

paratime_status pt_collocation_new(paratime_propagator **out, const pt_propagator_methods *methods,
                                   paratime_problem *problem)
{
    paratime_tableau *gauss = NULL;
    PT_TRY(paratime_tableau_create_collocation(&gauss, "gauss", NODES));
    const paratime_status status =
        pt_propagator_new_rk(out, methods, sizeof(pt_collocation_propagator), problem, gauss);
    if (status == PARATIME_OK) {
        (*out)->instruction_set = pt_widest_instruction_set();
        tabulate((pt_collocation_propagator *)*out, gauss);
    }
    paratime_tableau_destroy(gauss);
    return status;
}

static double iteration_work(const paratime_propagator *propagator)
{
    return ITERATION_COST * (double)propagator->dim;
}

double pt_collocation_step_work(const paratime_propagator *propagator)
{
    return TYPICAL_ITERATIONS * iteration_work(propagator);
}

/* Returns `*next`, and moves it past that many values. */
static double *take(double **next, size_t values)
{
    *next += values;
    return *next - values;
}

paratime_status pt_collocation_open(pt_collocation_stepper *stepper,
                                    const paratime_propagator *propagator, size_t extra_arrays)
{
    const size_t dim = propagator->dim;
    stepper->propagator = (const pt_collocation_propagator *)propagator;
    stepper->kernel = PT_KERNEL_FOR(propagator->instruction_set, pt_collocation_kernel);
    pt_node_iteration *iteration = &stepper->iteration;
    iteration->dim = dim;
    stepper->transform = &stepper->propagator->transform;
    stepper->iteration_work = iteration_work(propagator);
    PT_NEW(stepper->memory,
           pt_size_product((size_t)ROW_ARRAYS * NODES + VALUE_ARRAYS + extra_arrays, dim),
           "collocation stages");
    PT_NEW(iteration->order.components, 2 * dim, "the order of the components");
    double *next = stepper->memory;
    iteration->stages = take(&next, NODES * dim);
    iteration->earlier = take(&next, NODES * dim);
    iteration->slopes = take(&next, NODES * dim);
    stepper->series.rows = take(&next, NODES * dim);
    stepper->last_series.rows = take(&next, NODES * dim);
    stepper->series.defects = take(&next, 2 * dim);
    stepper->last_series.defects = take(&next, 2 * dim);
    stepper->carry = take(&next, dim);
    stepper->next_carry = take(&next, dim);
    iteration->weights = take(&next, dim);
    stepper->extra = next;
    return pt_node_rhs_open(&stepper->rhs, propagator, &stepper->base.counts);
}

void pt_collocation_close(pt_collocation_stepper *stepper)
{
    pt_node_rhs_close(&stepper->rhs);
    free(stepper->iteration.order.components);
    free(stepper->memory);
}

void pt_collocation_restart(pt_collocation_stepper *stepper)
{
    stepper->last_h = 0;
    stepper->accepted = 0;
    stepper->next_search = 0;
    memset(stepper->carry, 0, stepper->iteration.dim * sizeof(double));
}

void pt_collocation_guess_line(pt_collocation_stepper *stepper, double h, const double *slope)
{
    const pt_node_iteration *iteration = &stepper->iteration;
    const double *restrict nodes = stepper->propagator->unit.nodes;
    double *restrict stages = iteration->stages;
    for (size_t i = 0; i < iteration->dim; i++) {
        const double start = iteration->u[i], rise = slope != NULL ? h * slope[i] : 0;
        for (size_t j = 0; j < NODES; j++) {
            stages[i * NODES + j] = start + rise * nodes[j];
        }
    }
}

void pt_collocation_find_positions(pt_collocation_stepper *stepper)
{
    pt_node_iteration *iteration = &stepper->iteration;
    pt_component *components = iteration->order.components;
    iteration->order.positions =
        pt_find_positions(iteration->dim, iteration->stages, iteration->slopes,
                          components + iteration->dim, components);
    stepper->next_search = 8 * stepper->accepted + 8;
}

pt_outcome pt_collocation_failure(pt_collocation_stepper *stepper, double change)
{
    const pt_outcome outcome = isfinite(change)
                                   ? PT_SUCCESS
                                   : pt_node_rhs_check(&stepper->rhs, stepper->iteration.earlier);
    return pt_succeeded(outcome) ? pt_fault_at(PT_FAULT_FIXED_POINT, stepper->rhs.times[0])
                                 : outcome;
}

bool pt_collocation_finish(pt_collocation_stepper *stepper, double h, double *next)
{
    const size_t dim = stepper->iteration.dim;
    const double *u = stepper->iteration.u, *series = stepper->series.rows;
    stepper->kernel->multiply(dim, stepper->transform, stepper->iteration.slopes,
                              stepper->series.rows);
    double carries = 0;
    for (size_t i = 0; i < dim; i++) {
        /* Kahan's compensated sum. */
        const double start = pt_load_alone(&u[i]);
        const double increment = h * series[i * NODES] + stepper->carry[i];
        const double sum = start + increment;
        const double carry = (start - sum) + increment;
        stepper->next_carry[i] = carry;
        next[i] = sum;
        carries += carry;
    }
    /* A carry is tiny if its sum is finite, and otherwise not finite. */
    return isfinite(carries);
}

static void swap(double **a, double **b)
{
    double *first = *a;
    *a = *b;
    *b = first;
}

void pt_collocation_accept(pt_collocation_stepper *stepper, double h)
{
    swap(&stepper->series.rows, &stepper->last_series.rows);
    swap(&stepper->series.defects, &stepper->last_series.defects);
    swap(&stepper->carry, &stepper->next_carry);
    stepper->last_h = h;
    stepper->accepted++;
}
