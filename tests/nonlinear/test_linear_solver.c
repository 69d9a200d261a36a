/* Implicit methods and their derivatives, with linear solvers that offer less than LU does. */
#include "support/stiff.h"

#include "linalg/lu_solver.h"
#include "propagator/tangent/tangent.h"

/* LU without its optional functions. */
static const pt_linear_solver_methods *plain_lu(void)
{
    static pt_linear_solver_methods methods;
    methods = pt_lu_solver;
    methods.determinant_is_positive = NULL;
    methods.solve_transpose = NULL;
    return &methods;
}

/* Takes over the problem. */
static paratime_propagator *adopt_with(const pt_linear_solver_methods *solver,
                                       paratime_problem *problem, const char *method, double step)
{
    problem->equations.linear_solver = solver;
    return adopt_rk(problem, paratime_tableau_find(method), step);
}

TEST(without_the_sign_every_method_solves_robertson)
{
    for (size_t m = 0; m < IMPLICIT_METHODS; m++) {
        double u[3] = {1, 0, 0};
        paratime_problem *problem = make_problem(3, robertson_rhs, robertson_jacobian, NULL);
        assert_ok(
            propagate_once(adopt_with(plain_lu(), problem, implicit_methods[m], 0.01), 0, 40, u));
        assert_between(distance(3, u, robertson_at_40), 0, 1e-4);
    }
}

static int logistic_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[0] * (1 - u[0]);
    return 0;
}

TEST(without_the_sign_the_nearest_root_is_taken)
{
    /* y = 0.01 + 3 y (1 - y) has two roots, and the determinant is negative at the nearer. */
    const pt_linear_solver_methods *const solvers[] = {&pt_lu_solver, plain_lu()};
    const double roots[] = {(2 + sqrt(4.12)) / 6, (2 - sqrt(4.12)) / 6};
    for (size_t k = 0; k < 2; k++) {
        double u = 0.01;
        paratime_problem *problem = make_problem(1, logistic_rhs, NULL, NULL);
        assert_ok(propagate_once(adopt_with(solvers[k], problem, "backward-euler", 3), 0, 3, &u));
        assert_near(u, roots[k], 1e-15);
    }
}

static int flame_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = u[0] * u[0] * (1 - u[0]);
    return 0;
}

TEST(without_the_sign_a_root_beyond_a_fold_is_found)
{
    for (int step = 5; step <= 500; step += 45) {
        double u = 1e-4;
        paratime_problem *problem = make_problem(1, flame_rhs, NULL, NULL);
        assert_ok(
            propagate_once(adopt_with(plain_lu(), problem, "backward-euler", step), 0, 3e4, &u));
        assert_near(u, 1, 1e-12);
    }
}

TEST(without_the_transposed_solve_a_derivative_has_no_transpose)
{
    const pt_linear_solver_methods *const solvers[] = {&pt_lu_solver, plain_lu()};
    for (size_t k = 0; k < 2; k++) {
        double rate = -3;
        paratime_propagator *propagator =
            adopt_with(solvers[k], make_problem(1, linear_rhs, NULL, &rate), "backward-euler", 1);
        pt_tangent tangent = {0};
        assert_ok(pt_tangent_open(&tangent, propagator, 1, 2));
        const double start = 1;
        double v = 1;
        const pt_operator *map = pt_tangent_at(&tangent, 0, 2, &start);
        assert_true(pt_succeeded(map->apply(map->data, &v, 1)));
        assert_near(v, 1.0 / 16, 1e-8);
        assert_true((map->apply_transpose != NULL) == (k == 0));
        pt_tangent_close(&tangent);
        paratime_propagator_destroy(propagator);
    }
}

/* ---- A solver without matrices: it knows that the equation is u' = -u^2. ---- */

typedef struct faults {
    pt_fault fault;    /* what a solve that fails reports */
    size_t first, end; /* the solves first <= k < end fail */
    size_t solves;     /* so far */
} faults;

typedef struct scalar_solver {
    pt_linear_solver base;
    faults *faults; /* the problem's user data */
    double matrix;  /* M, which is one number */
} scalar_solver;

static int decay_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t, (void)user;
    dudt[0] = -u[0] * u[0];
    return 0;
}

static int failing_jacobian(double t, const double *u, double *jacobian, void *user)
{
    (void)t, (void)u, (void)jacobian, (void)user;
    return -1;
}

static paratime_status scalar_check(const pt_linear_structure *structure)
{
    return structure->block.stages == 1 ? PARATIME_OK
                                        : PT_FAIL(PARATIME_ERR_ARGUMENT, "one stage at a time");
}

static pt_linear_costs scalar_costs(const pt_linear_structure *structure)
{
    (void)structure;
    return (pt_linear_costs){.setup = 4, .solve = 1};
}

static paratime_status scalar_open(pt_linear_solver *base)
{
    ((scalar_solver *)base)->faults = base->system->context.user;
    return PARATIME_OK;
}

static void scalar_close(pt_linear_solver *base)
{
    (void)base;
}

static pt_outcome scalar_setup(pt_linear_solver *base, const pt_linearisation *at)
{
    const double gamma = at->h * base->structure.block.a[0];
    ((scalar_solver *)base)->matrix = 1 + at->shift + 2 * gamma * at->y[0];
    return PT_SUCCESS;
}

static pt_outcome scalar_solve(pt_linear_solver *base, const double *b, double *x)
{
    const scalar_solver *solver = (scalar_solver *)base;
    const size_t k = solver->faults->solves++;
    if (k >= solver->faults->first && k < solver->faults->end) {
        return (pt_outcome){.fault = solver->faults->fault};
    }
    x[0] = b[0] / solver->matrix;
    return PT_SUCCESS;
}

static paratime_propagator *make_decay(faults *injected, const char *method)
{
    static const pt_linear_solver_methods methods = {
        .name = "scalar",
        .size = sizeof(scalar_solver),
        .check = scalar_check,
        .costs = scalar_costs,
        .open = scalar_open,
        .close = scalar_close,
        .setup = scalar_setup,
        .solve = scalar_solve,
    };
    return adopt_with(&methods, make_problem(1, decay_rhs, failing_jacobian, injected), method, 1);
}

/* One step of backward Euler from u = 6 solves y + y^2 = 6, so y = 2. */
static paratime_status decay_step(faults *injected, double *u)
{
    *u = 6;
    return propagate_once(make_decay(injected, "backward-euler"), 3, 4, u);
}

TEST(a_solver_without_matrices_needs_no_jacobian)
{
    faults none = {0};
    double u = 0;
    assert_ok(decay_step(&none, &u));
    assert_near(u, 2, 1e-15);

    /* dy/du = 1 / (1 + 2 y). */
    const double start = 6;
    double derivative = 0;
    paratime_propagator *propagator = make_decay(&none, "backward-euler");
    assert_ok(paratime_chunk_derivative(propagator, 0, 1, &start, &derivative));
    assert_near(derivative, 0.2, 1e-9);
    paratime_propagator_destroy(propagator);
}

TEST(a_block_that_the_solver_cannot_serve_is_refused_with_its_reason)
{
    faults none = {0};
    double u = 1;
    assert_refused(propagate_once(make_decay(&none, "radau5"), 0, 1, &u),
                   "3 x 1 stage values: one stage at a time");
}

TEST(any_one_failed_solve_is_survived_unless_it_is_fatal)
{
    faults none = {0};
    double u = 0;
    assert_ok(decay_step(&none, &u));
    assert_true(none.solves > 5);
    for (size_t k = 0; k < none.solves; k++) {
        faults once = {PT_FAULT_NEWTON, k, k + 1, 0};
        assert_ok(decay_step(&once, &u));
        assert_near(u, 2, 1e-15);
        faults fatal = {PT_FAULT_CANCELLED, k, k + 1, 0};
        assert_fails(decay_step(&fatal, &u), PARATIME_ERR_CANCELLED, "t = 4");
        assert_int_equal(fatal.solves, k + 1);
    }
}

TEST(solves_that_always_fail_are_a_failed_step)
{
    faults always = {PT_FAULT_NEWTON, 0, SIZE_MAX, 0};
    double u = 0;
    assert_fails(decay_step(&always, &u), PARATIME_ERR_STEP, "did not converge at t = 4");
    assert_true(u == 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_the_sign_every_method_solves_robertson),
        cmocka_unit_test(without_the_sign_the_nearest_root_is_taken),
        cmocka_unit_test(without_the_sign_a_root_beyond_a_fold_is_found),
        cmocka_unit_test(without_the_transposed_solve_a_derivative_has_no_transpose),
        cmocka_unit_test(a_solver_without_matrices_needs_no_jacobian),
        cmocka_unit_test(a_block_that_the_solver_cannot_serve_is_refused_with_its_reason),
        cmocka_unit_test(any_one_failed_solve_is_survived_unless_it_is_fatal),
        cmocka_unit_test(solves_that_always_fail_are_a_failed_step),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
