#include "hard/scene.h"

const recipe recipes[RECIPES] = {
    [WITH_LANES] = {{"own", "euler"}, 3, DENSE, OWN_RULE, true, false, 12, 12, 3},
    [WITH_LAPACK] = {{"radau5", "sdirk2"}, 12, DIFFERENCES, MATRICES, false, true, 4, 4, 2},
    [WITH_CONTROL] = {{"adaptive", "custom"}, 2, DIFFERENCES, JUMPS, false, false, 6, 3, 1},
    [WITH_CUSTOM] = {{"custom", "backward-euler"}, 5, BANDED, JUMPS, false, true, 8, 5, 3},
};

static const double steps[SIDES] = {1.0 / 24, 1.0 / 6};

static int hook(void *user, callback kind)
{
    const part *self = user;
    return self->stage->hook != NULL ? self->stage->hook(self->stage, kind, self->side) : 0;
}

static void evaluate(size_t dim, size_t lanes, const double *u, double *dudt)
{
    for (size_t i = 0; i < dim * lanes; i++) {
        const double left = i >= lanes ? u[i - lanes] : 0;
        const double right = i + lanes < dim * lanes ? u[i + lanes] : 0;
        dudt[i] = left + right - u[i] * (1 + u[i]);
    }
}

static int rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    evaluate(((const part *)user)->dim, 1, u, dudt);
    return hook(user, RHS);
}

static int batch_rhs(size_t lanes, const double *t, const double *u, double *dudt, void *user)
{
    (void)t;
    evaluate(((const part *)user)->dim, lanes, u, dudt);
    return hook(user, BATCH_RHS);
}

static int jacobian(double t, const double *u, double *matrix, void *user)
{
    (void)t;
    const part *self = user;
    for (size_t i = 0; i < self->dim; i++) {
        const size_t at = self->stage->recipe.jacobian == BANDED ? 3 * i + 1 : i * self->dim + i;
        matrix[at] = -1 - 2 * u[i];
        if (i > 0) {
            matrix[at - 1] = 1;
        }
        if (i + 1 < self->dim) {
            matrix[at + 1] = 1;
        }
    }
    return hook(user, JACOBIAN);
}

static int advance(double t0, double t1, double *u, void *user)
{
    const part *self = user;
    const size_t count = (size_t)ceil(fabs(t1 - t0) / steps[self->side]);
    for (size_t k = 0; k < count; k++) {
        double slope[SCENE_MAX_DIM];
        evaluate(self->dim, 1, u, slope);
        for (size_t i = 0; i < self->dim; i++) {
            u[i] += (t1 - t0) / (double)count * slope[i];
        }
    }
    return hook(user, ADVANCE);
}

static int restriction(double t, const double *from, double *to, void *user)
{
    (void)t;
    memcpy(to, from, ((const part *)user)->dim * sizeof *to);
    return hook(user, RESTRICTION);
}

static int interpolation(double t, const double *from, double *to, void *user)
{
    (void)t;
    memcpy(to, from, ((const part *)user)->dim * sizeof *to);
    return hook(user, INTERPOLATION);
}

static void *open_context(void *user)
{
    if (hook(user, CONTEXT) != 0) {
        return NULL;
    }
    atomic_fetch_add_explicit(&((part *)user)->stage->contexts, 1, memory_order_relaxed);
    return user;
}

static void close_context(void *context, void *user)
{
    (void)user;
    atomic_fetch_sub_explicit(&((part *)context)->stage->contexts, 1, memory_order_relaxed);
}

static int norm(const double *v, double *length, void *user)
{
    static const double origin[SCENE_MAX_DIM];
    *length = distance(((const part *)user)->dim, v, origin);
    return hook(user, NORM);
}

static int own_rule(const paratime_iterate *iterate, size_t *accepted, double *value, void *user)
{
    do {
        *value = paratime_iterate_jump(iterate, ++*accepted);
    } while (*accepted < paratime_iterate_chunks(iterate) && *value <= SCENE_TOLERANCE);
    return hook(user, CRITERION);
}

static int guess(size_t n, double t, double *u, void *user)
{
    (void)t;
    const part *self = user;
    memcpy(u, self->stage->u0, self->dim * sizeof *u);
    const int code = hook(user, GUESS);
    return code != 0 ? code : n % 3 != 0;
}

static int output(double t, const double *u, void *user)
{
    (void)t, (void)u;
    return hook(user, OUTPUT);
}

static int monitor(size_t iteration, double accepted_time, double value, void *user)
{
    (void)iteration, (void)accepted_time, (void)value;
    return hook(user, MONITOR);
}

static void make_problem(part *self, const double *scales)
{
    const recipe *plan = &self->stage->recipe;
    INSIST_ON(self->problem, paratime_problem_create(&self->problem, self->dim, rhs, self));
    INSIST(paratime_problem_set_scales(self->problem, scales));
    INSIST(paratime_problem_set_norm(self->problem, norm, self));
    INSIST(paratime_problem_set_context(self->problem, open_context, close_context));
    INSIST(paratime_problem_set_batch_rhs(self->problem, plan->batch ? batch_rhs : NULL));
    INSIST(plan->jacobian == BANDED
               ? paratime_problem_set_banded_jacobian(self->problem, 1, 1, jacobian)
               : paratime_problem_set_jacobian(self->problem,
                                               plan->jacobian == DENSE ? jacobian : NULL));
}

static void make_propagator(part *self, const char *method, const double *scales)
{
    const paratime_tableau *pair = paratime_tableau_find("dopri5");
    const size_t stages = paratime_tableau_stages(pair);
    const double *a = paratime_tableau_a(pair);
    const double *b = paratime_tableau_b(pair);
    const double *c = paratime_tableau_c(pair);
    paratime_propagator **out = &self->propagator;
    if (strcmp(method, "custom") == 0) {
        INSIST_ON(*out, paratime_propagator_create_custom(out, self->dim, advance, self));
        INSIST(paratime_propagator_set_context(*out, open_context, close_context));
        INSIST(paratime_propagator_set_scales(*out, scales));
        INSIST(paratime_propagator_set_norm(*out, norm, self));
        INSIST(paratime_propagator_set_cost(*out, steps[self->side], 1));
    } else if (strcmp(method, "adaptive") == 0) {
        INSIST_ON(self->tableau,
                  paratime_tableau_create_embedded(&self->tableau, stages, a, b, c,
                                                   paratime_tableau_b_embedded(pair)));
        INSIST_ON(*out,
                  paratime_propagator_create_adaptive(out, self->problem, self->tableau, 1e-9, 0));
    } else {
        const paratime_tableau *tableau = paratime_tableau_find(method);
        if (tableau == NULL) {
            INSIST_ON(self->tableau, paratime_tableau_create(&self->tableau, stages, a, b, c));
            tableau = self->tableau;
        }
        INSIST_ON(*out,
                  paratime_propagator_create_rk(out, self->problem, tableau, steps[self->side]));
    }
}

static void make_part(scene *stage, side which)
{
    const recipe *plan = &stage->recipe;
    const bool reduced = which == COARSE && plan->reduced;
    part *self = &stage->parts[which];
    *self = (part){.stage = stage, .side = which, .dim = plan->dim - reduced};
    make_problem(self, stage->u0);
    make_propagator(self, plan->methods[which], stage->u0);
    if (reduced) {
        paratime_propagator *inner = self->propagator;
        INSIST_ON(self->propagator,
                  paratime_propagator_create_reduced(&self->propagator, plan->dim, inner,
                                                     restriction, interpolation, self));
        paratime_propagator_destroy(inner);
    }
}

static void make_criterion(scene *stage)
{
    paratime_criterion **out = &stage->criterion;
    const size_t dim = stage->recipe.dim;
    if (stage->recipe.rule == JUMPS) {
        INSIST_ON(*out, paratime_criterion_create_jump(out, SCENE_TOLERANCE, 0));
    } else if (stage->recipe.rule == OWN_RULE) {
        INSIST_ON(*out,
                  paratime_criterion_create_custom(out, SCENE_TOLERANCE, own_rule, stage->parts));
    } else {
        /* With N times the identity, psi is the sum of the jumps. */
        double *matrix = test_calloc(dim * dim, sizeof *matrix);
        for (size_t i = 0; i < dim; i++) {
            matrix[i * dim + i] = (double)stage->recipe.chunks;
        }
        INSIST_ON(*out,
                  paratime_criterion_create_matrix_proximity(out, SCENE_TOLERANCE, dim, 1, matrix));
        test_free(matrix);
    }
}

scene *scene_create(const recipe *plan)
{
    scene *stage = test_calloc(1, sizeof *stage);
    stage->recipe = *plan;
    stage->t1 = 1;
    for (size_t i = 0; i < plan->dim; i++) {
        stage->u0[i] = 0.5 + 0.25 * sin((double)i);
    }
    make_part(stage, FINE);
    make_part(stage, COARSE);
    make_criterion(stage);
    if (plan->workers > 1) {
        INSIST_ON(stage->pool, paratime_pool_create(&stage->pool, plan->workers));
    }
    INSIST_ON(stage->solver, paratime_solver_create(&stage->solver, stage->parts[FINE].propagator,
                                                    stage->parts[COARSE].propagator));
    paratime_solver *solver = stage->solver;
    INSIST(paratime_solver_set_pool(solver, stage->pool));
    INSIST(paratime_solver_set_criterion(solver, stage->criterion));
    INSIST(paratime_solver_set_chunks(solver, plan->chunks));
    INSIST(paratime_solver_set_window(solver, plan->window));
    INSIST(paratime_solver_set_keep_states(solver, true));
    INSIST(paratime_solver_set_guess(solver, guess, stage->parts));
    INSIST(paratime_solver_set_output(solver, 0.15, output, stage->parts));
    INSIST(paratime_solver_set_monitor(solver, monitor, stage->parts));
    return stage;
}

void scene_destroy(scene *stage)
{
    for (size_t i = 0; i < SIDES; i++) {
        paratime_problem_destroy(stage->parts[i].problem);
        paratime_tableau_destroy(stage->parts[i].tableau);
        paratime_propagator_destroy(stage->parts[i].propagator);
    }
    paratime_criterion_destroy(stage->criterion);
    paratime_pool_destroy(stage->pool);
    paratime_solver_destroy(stage->solver);
    assert_int_equal(stage->contexts, 0);
    test_free(stage);
}

paratime_status scene_solve(scene *stage, paratime_result **out)
{
    return paratime_solve(stage->solver, 0, stage->t1, stage->u0, out);
}
