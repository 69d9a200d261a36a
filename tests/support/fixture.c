#include "support/fixture.h"

#include "base/vector.h"
#include "support/fixture_problem.h"

const fixture_config fixture_configs[FIXTURE_CONFIGS] = {
    [WITH_LANES] = {{"own", "euler"}, 3, DENSE, OWN_RULE, true, false, 12, 12, 3, false, false},
    [WITH_LAPACK] =
        {{"radau5", "sdirk2"}, 12, DIFFERENCES, MATRICES, false, true, 4, 4, 2, false, false},
    [WITH_CONTROL] =
        {{"adaptive", "custom"}, 2, DIFFERENCES, JUMPS, false, false, 6, 3, 1, false, false},
    [WITH_CUSTOM] =
        {{"custom", "backward-euler"}, 5, BANDED, JUMPS, false, true, 8, 5, 3, true, false},
    [WITH_CUSTOM_LANES] =
        {{"custom", "euler"}, 2, DIFFERENCES, JUMPS, true, false, 12, 10, 1, false, false},
    [WITH_STIFF_CONTROL] =
        {{"adaptive radau5", "adaptive esdirk4"}, 3, BANDED, JUMPS, false, false, 5, 4, 2, false},
    /* One worker, since each makes its own Jacobian, and the number of calls would vary. */
    [WITH_SPLIT] = {{"adaptive ark4", "additive"}, 3, SPLIT, JUMPS, false, false, 5, 4, 1, false},
    [WITH_COLLOCATION] =
        {{"collocation", "fixed collocation"}, 3, DENSE, JUMPS, true, true, 4, 3, 2, false, false},
    [WITH_LEVELS] = {{"rk4", "custom"}, 3, DENSE, JUMPS, false, true, 12, 9, 2, .multilevel = true},
    [WITH_SECANT] = {{"custom", "euler"},
                     3,
                     .chunks = 6,
                     .window = 5,
                     .workers = 2,
                     .correction = PARATIME_CORRECTION_SECANT},
    [WITH_TANGENT] = {{"own", "euler"},
                      2,
                      .batch = true,
                      .chunks = 6,
                      .window = 5,
                      .workers = 1,
                      .correction = PARATIME_CORRECTION_TANGENT},
    [WITH_PARTIAL_TANGENT] = {{"custom", "custom"},
                              4,
                              .chunks = 6,
                              .window = 4,
                              .workers = 2,
                              .correction = PARATIME_CORRECTION_TANGENT,
                              .rank = 2},
    [WITH_SPARSE] = {{"sdirk2", "backward-euler"},
                     3,
                     SPARSE,
                     FINE_ERROR,
                     .chunks = 4,
                     .window = 3,
                     .workers = 2},
    [WITH_GMRES] = {{"implicit-midpoint", "backward-euler"},
                    2,
                    MATRIX_FREE,
                    .chunks = 4,
                    .window = 3,
                    .workers = 1,
                    .estimate = true},
    [WITH_OWN_SOLVER] =
        {{"backward-euler", "sdc"}, 2, OWN_SOLVER, .chunks = 4, .window = 3, .workers = 2},
};

static const double steps[LEVELS] = {1.0 / 24, 1.0 / 6};

static void euler(const level_handles *self, double t0, double t1, double *u)
{
    const size_t count = (size_t)ceil(fabs(t1 - t0) / steps[self->level]);
    for (size_t k = 0; k < count; k++) {
        double slope[FIXTURE_MAX_DIM];
        fixture_evaluate(self->dim, 1, u, slope);
        for (size_t i = 0; i < self->dim; i++) {
            u[i] += (t1 - t0) / (double)count * slope[i];
        }
    }
}

static int advance(double t0, double t1, double *u, void *user)
{
    euler(user, t0, t1, u);
    return fixture_hook(user, ADVANCE);
}

static int batch_advance(size_t lanes, const double *t0, const double *t1, double *u, void *user)
{
    const level_handles *self = user;
    for (size_t j = 0; j < lanes; j++) {
        double lane[FIXTURE_MAX_DIM] = {0};
        pt_copy_strided(self->dim, u + j, lanes, lane, 1);
        euler(self, t0[j], t1[j], lane);
        pt_copy_strided(self->dim, lane, 1, u + j, lanes);
    }
    return fixture_hook(user, BATCH_ADVANCE);
}

static int restriction(double t, const double *from, double *to, void *user)
{
    (void)t;
    memcpy(to, from, ((const level_handles *)user)->dim * sizeof *to);
    return fixture_hook(user, RESTRICTION);
}

static int interpolation(double t, const double *from, double *to, void *user)
{
    (void)t;
    memcpy(to, from, ((const level_handles *)user)->dim * sizeof *to);
    return fixture_hook(user, INTERPOLATION);
}

static int own_rule(const paratime_iterate *iterate, size_t *accepted, double *value, void *user)
{
    do {
        *value = paratime_iterate_jump(iterate, ++*accepted);
    } while (*accepted < paratime_iterate_chunks(iterate) && *value <= FIXTURE_TOLERANCE);
    return fixture_hook(user, CRITERION);
}

static int guess(size_t n, double t, double *u, void *user)
{
    (void)t;
    const level_handles *self = user;
    memcpy(u, self->fix->u0, self->dim * sizeof *u);
    const int code = fixture_hook(user, GUESS);
    return code != 0 ? code : n % 3 != 0;
}

static int output(double t, const double *u, void *user)
{
    (void)t, (void)u;
    return fixture_hook(user, OUTPUT);
}

static int monitor(size_t iteration, double accepted_time, double value, void *user)
{
    (void)iteration, (void)accepted_time, (void)value;
    return fixture_hook(user, MONITOR);
}

static void make_controlled(level_handles *self, const paratime_tableau *tableau)
{
    const double tolerance = self->level == FINE ? 1e-7 : 1e-1;
    RETRY(paratime_problem_set_breakpoints(self->problem, 2, (const double[]){0.5, 0.4}));
    RETRY_CREATE(self->propagator, paratime_propagator_create_adaptive(
                                       &self->propagator, self->problem, tableau, tolerance, 0));
    RETRY(paratime_propagator_set_longest_step(self->propagator, 0.15));
}

/* The fixed-step form spreads its nodes over a pool of its own. */
static void make_collocation(level_handles *self, bool fixed)
{
    paratime_propagator **out = &self->propagator;
    if (!fixed) {
        RETRY_CREATE(*out, paratime_propagator_create_collocation(out, self->problem, 1e-9, 0));
        return;
    }
    paratime_pool *pool = NULL;
    RETRY_CREATE(*out, paratime_propagator_create_fixed_collocation(out, self->problem, 0.5));
    RETRY_CREATE(pool, paratime_pool_create(&pool, 2));
    RETRY(paratime_propagator_set_pool(*out, pool));
    paratime_pool_destroy(pool);
}

static void make_propagator(level_handles *self, const char *method, const double *scales)
{
    const paratime_tableau *pair = paratime_tableau_find("dopri5");
    const size_t stages = paratime_tableau_stages(pair);
    const double *a = paratime_tableau_a(pair);
    const double *b = paratime_tableau_b(pair);
    const double *c = paratime_tableau_c(pair);
    paratime_propagator **out = &self->propagator;
    if (strcmp(method, "custom") == 0) {
        RETRY_CREATE(*out, paratime_propagator_create_custom(out, self->dim, advance, self));
        RETRY(paratime_propagator_set_batch_advance(*out, self->fix->config.batch ? batch_advance
                                                                                  : NULL));
        RETRY(paratime_propagator_set_context(*out, fixture_open_context, fixture_close_context));
        RETRY(paratime_propagator_set_scales(*out, scales));
        RETRY(paratime_propagator_set_norm(*out, fixture_norm, self));
        RETRY(paratime_propagator_set_cost(*out, steps[self->level], 1));
    } else if (strstr(method, "collocation") != NULL) {
        make_collocation(self, strstr(method, "fixed") != NULL);
    } else if (strcmp(method, "sdc") == 0) {
        RETRY_CREATE(*out, paratime_propagator_create_sdc(out, self->problem, 2, 0.5, 1e-6));
        RETRY(paratime_propagator_set_sdc_nodes(*out, "lobatto"));
        RETRY(paratime_propagator_set_sdc_preconditioner(*out, "implicit-euler"));
        RETRY(paratime_propagator_set_sdc_sweeps(*out, self->level == COARSE ? 2 : PARATIME_AUTO));
    } else if (strcmp(method, "adaptive") == 0) {
        RETRY_CREATE(self->tableau,
                     paratime_tableau_create_embedded(&self->tableau, stages, a, b, c,
                                                      paratime_tableau_b_embedded(pair)));
        RETRY_CREATE(
            *out, paratime_propagator_create_adaptive(out, self->problem, self->tableau, 1e-9, 0));
    } else if (strchr(method, ' ') != NULL) {
        make_controlled(self, paratime_tableau_find(strchr(method, ' ') + 1));
    } else {
        const paratime_tableau *tableau = paratime_tableau_find(method);
        if (strcmp(method, "additive") == 0) {
            RETRY_CREATE(self->tableau, paratime_tableau_create_additive(
                                            &self->tableau, paratime_tableau_find("trapezoidal"),
                                            paratime_tableau_find("heun")));
            tableau = self->tableau;
        } else if (tableau == NULL) {
            RETRY_CREATE(self->tableau, paratime_tableau_create(&self->tableau, stages, a, b, c));
            tableau = self->tableau;
        }
        RETRY_CREATE(
            *out, paratime_propagator_create_rk(out, self->problem, tableau, steps[self->level]));
    }
}

static void make_level(fixture *fix, level which)
{
    const fixture_config *config = &fix->config;
    const bool reduced = which == COARSE && config->reduced;
    level_handles *self = &fix->levels[which];
    *self = (level_handles){.fix = fix, .level = which, .dim = config->dim - reduced};
    fixture_make_problem(self, fix->u0);
    make_propagator(self, config->methods[which], fix->u0);
    if (reduced) {
        paratime_propagator *inner = self->propagator;
        RETRY_CREATE(self->propagator,
                     paratime_propagator_create_reduced(&self->propagator, config->dim, inner,
                                                        restriction, interpolation, self));
        paratime_propagator_destroy(inner);
    }
}

static void make_criterion(fixture *fix)
{
    paratime_criterion **out = &fix->criterion;
    const size_t dim = fix->config.dim;
    if (fix->config.rule == JUMPS) {
        RETRY_CREATE(*out, paratime_criterion_create_jump(out, FIXTURE_TOLERANCE, 0));
    } else if (fix->config.rule == FINE_ERROR) {
        RETRY_CREATE(*out, paratime_criterion_create_fine_error(out, 1e-4));
    } else if (fix->config.rule == OWN_RULE) {
        RETRY_CREATE(
            *out, paratime_criterion_create_custom(out, FIXTURE_TOLERANCE, own_rule, fix->levels));
    } else {
        /* With N times the identity, psi is the sum of the jumps. */
        double *matrix = test_calloc(dim * dim, sizeof *matrix);
        for (size_t i = 0; i < dim; i++) {
            matrix[i * dim + i] = (double)fix->config.chunks;
        }
        RETRY_CREATE(*out, paratime_criterion_create_matrix_proximity(out, FIXTURE_TOLERANCE, dim,
                                                                      1, matrix));
        test_free(matrix);
    }
}

fixture *fixture_create(const fixture_config *config)
{
    fixture *fix = test_calloc(1, sizeof *fix);
    fix->config = *config;
    fix->t1 = 1;
    for (size_t i = 0; i < config->dim; i++) {
        fix->u0[i] = 0.5 + 0.25 * sin((double)i);
    }
    make_level(fix, FINE);
    make_level(fix, COARSE);
    make_criterion(fix);
    if (config->workers > 1) {
        RETRY_CREATE(fix->pool, paratime_pool_create(&fix->pool, config->workers));
    }
    paratime_propagator *fine = fix->levels[FINE].propagator;
    paratime_propagator *coarse = fix->levels[COARSE].propagator;
    RETRY_CREATE(fix->solver,
                 config->chooses_coarse ? paratime_solver_create_auto(&fix->solver, fine)
                 : config->pfasst       ? paratime_solver_create_pfasst(&fix->solver, fine, coarse)
                                        : paratime_solver_create(&fix->solver, fine, coarse));
    paratime_solver *solver = fix->solver;
    if (config->multilevel) {
        RETRY(paratime_solver_add_level(solver, coarse, 2));
        RETRY(paratime_solver_set_relaxation(solver, PARATIME_RELAX_FCF));
        RETRY(paratime_solver_set_cycle(solver, PARATIME_CYCLE_F));
    }
    RETRY(paratime_solver_set_pool(solver, fix->pool));
    RETRY(paratime_solver_set_criterion(solver, fix->criterion));
    RETRY(paratime_solver_set_chunks(solver, config->chunks));
    RETRY(paratime_solver_set_window(solver, config->window));
    RETRY(paratime_solver_set_keep_states(solver, true));
    RETRY(paratime_solver_set_error_estimate(solver, config->estimate));
    RETRY(paratime_solver_set_error_level(solver, FIXTURE_TOLERANCE));
    RETRY(paratime_solver_set_correction(solver, config->correction));
    RETRY(paratime_solver_set_correction_rank(solver,
                                              config->rank > 0 ? config->rank : PARATIME_AUTO));
    RETRY(paratime_solver_set_guess(solver, config->pfasst ? NULL : guess, fix->levels));
    RETRY(paratime_solver_set_output(solver, 0.15, output, fix->levels));
    RETRY(paratime_solver_set_monitor(solver, monitor, fix->levels));
    return fix;
}

void fixture_destroy(fixture *fix)
{
    for (size_t i = 0; i < LEVELS; i++) {
        paratime_problem_destroy(fix->levels[i].problem);
        paratime_tableau_destroy(fix->levels[i].tableau);
        paratime_propagator_destroy(fix->levels[i].propagator);
    }
    paratime_criterion_destroy(fix->criterion);
    paratime_pool_destroy(fix->pool);
    paratime_solver_destroy(fix->solver);
    assert_int_equal(fix->contexts, 0);
    test_free(fix);
}

paratime_status fixture_solve(fixture *fix, paratime_result **out)
{
    return paratime_solve(fix->solver, 0, fix->t1, fix->u0, out);
}
