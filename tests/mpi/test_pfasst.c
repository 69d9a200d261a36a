/* PFASST on ranks, against one process. Each rank in space has two of the equations
 * u_i' = -rate_i u_i - cubic u_i^3 + cos(t + u_i), whose last term is the nonstiff part. */
#include "ranks.h"

enum {
    PART = 2,
    MAX_DIM = 8 * PART,
};

typedef struct equations {
    const layout *where;
    size_t first, dim; /* of this rank's part */
    double cubic;
    size_t solves; /* so far */
    int code;      /* what the linear solver returns after the first 20 */
} equations;

/* Hangs or fails unless all the ranks of a state are in the same callback. */
static void meet(const equations *self, double callback, double t)
{
    if (self->where->space_size > 1) {
        const double call[] = {callback, t};
        assert_same_on_all(self->where->space, call, sizeof call);
    }
}

static double rate(const equations *self, size_t i)
{
    return pow(8, (double)(self->first + i)) / 4;
}

static int stiff(double t, const double *u, double *dudt, void *user)
{
    const equations *self = user;
    meet(self, 0, t);
    for (size_t i = 0; i < self->dim; i++) {
        dudt[i] = -(rate(self, i) + self->cubic * u[i] * u[i]) * u[i];
    }
    return 0;
}

static int nonstiff(double t, const double *u, double *dudt, void *user)
{
    const equations *self = user;
    meet(self, 1, t);
    for (size_t i = 0; i < self->dim; i++) {
        dudt[i] = cos(t + u[i]);
    }
    return 0;
}

static int invert(double t, const double *u, double gamma, const double *b, double *x, void *user)
{
    equations *self = user;
    meet(self, 2, t);
    for (size_t i = 0; i < self->dim; i++) {
        x[i] = b[i] / (1 + gamma * (rate(self, i) + 3 * self->cubic * u[i] * u[i]));
    }
    return ++self->solves > 20 ? self->code : 0;
}

static int largest(const double *u, double *norm, void *user)
{
    const equations *self = user;
    double size = 0;
    for (size_t i = 0; i < self->dim; i++) {
        size = fmax(size, fabs(u[i]));
    }
    if (self->where->space_size > 1) {
        MPI_Allreduce(MPI_IN_PLACE, &size, 1, MPI_DOUBLE, MPI_MAX, self->where->space);
    }
    *norm = size;
    return 0;
}

static equations make_equations(const layout *where, double cubic)
{
    return (equations){.where = where,
                       .first = PART * (size_t)where->space_rank,
                       .dim = PART * (size_t)(everyone.space_size / where->space_size),
                       .cubic = cubic};
}

static paratime_propagator *make_level(equations *self, size_t nodes)
{
    paratime_problem *problem = NULL;
    paratime_propagator *sdc = NULL;
    assert_ok(paratime_problem_create_split(&problem, self->dim, stiff, nonstiff, self));
    assert_ok(paratime_problem_set_linear_solver(problem, NULL, invert));
    assert_ok(paratime_problem_set_constant_jacobian(problem, self->cubic == 0));
    assert_ok(paratime_problem_set_norm(problem, largest, self));
    assert_ok(paratime_propagator_create_sdc(&sdc, problem, nodes, 0.125, 1e-10));
    paratime_problem_destroy(problem);
    return sdc;
}

static paratime_status solve(equations *fine, equations *coarse, size_t window,
                             paratime_result **out)
{
    solver_setup setup = {.fine = make_level(fine, 3), .coarse = make_level(coarse, 2)};
    assert_ok(paratime_solver_create_pfasst(&setup.solver, setup.fine, setup.coarse));
    assert_ok(paratime_solver_set_window(setup.solver, window));
    assert_ok(paratime_solver_set_error_estimate(setup.solver, window == 7));
    if (fine->where != &alone) {
        assert_ok(paratime_solver_set_space_time_communicators(setup.solver, everyone.space,
                                                               everyone.time));
    }
    const paratime_status status = paratime_solve(setup.solver, 0, 2, (double[MAX_DIM]){0}, out);
    setup_free(&setup);
    return status;
}

/* `coarse` is that of this rank. A tolerance of 0 asks for the same bits and iterations. */
static void compare(equations coarse, size_t window, double tolerance)
{
    equations whole = make_equations(&alone, coarse.cubic);
    equations part = make_equations(&everyone, coarse.cubic);
    paratime_result *expected = NULL;
    paratime_result *result = NULL;
    assert_ok(solve(&whole, &whole, window == PARATIME_AUTO ? (size_t)everyone.time_size : window,
                    &expected));
    assert_ok(solve(&part, &coarse, window, &result));
    assert_true(coarse.code == 0 || coarse.solves > 20);
    assert_between(distance(part.dim, paratime_result_final_state(result),
                            paratime_result_final_state(expected) + part.first),
                   0, tolerance);
    if (tolerance == 0) {
        assert_int_equal(paratime_result_iterations(result), paratime_result_iterations(expected));
        assert_int_equal(paratime_result_fine_count(result, PARATIME_COUNT_RHS),
                         paratime_result_fine_count(expected, PARATIME_COUNT_RHS));
        assert_near(paratime_result_model_speedup(result) / paratime_result_model_speedup(expected),
                    1, everyone.space_size > 1 ? 0.1 : 0);
    }
    if (window == 7) {
        assert_near(paratime_result_error_estimate(result) /
                        paratime_result_error_estimate(expected),
                    1, 0);
    }
    paratime_result_destroy(expected);
    paratime_result_destroy(result);
}

TEST(any_window_gives_the_bits_of_one_process)
{
    const size_t windows[] = {PARATIME_AUTO, 1, 2, 7, 11, 16};
    for (size_t i = 0; i < COUNT(windows); i++) {
        compare(make_equations(&everyone, 0), windows[i], 0);
    }
}

TEST(a_nonlinear_stiff_part_gives_the_same_answer)
{
    compare(make_equations(&everyone, 1), 5, everyone.space_size > 1 ? 1e-8 : 0);
    /* So far from linear that SDC alone has to confirm the roots of the first steps. */
    compare(make_equations(&everyone, 300), 5, everyone.space_size > 1 ? 1e-8 : 0);
}

TEST(a_coarse_level_that_refuses_on_one_rank_is_survived)
{
    equations coarse = make_equations(&everyone, 0);
    coarse.code = world_rank == 1;
    compare(coarse, 5, 1e-8);
}

TEST(an_error_on_one_rank_brings_all_back)
{
    for (size_t level = 0; level < 2; level++) {
        equations levels[] = {make_equations(&everyone, 0), make_equations(&everyone, 0)};
        levels[level].code = world_rank == 1 ? -7 : 0;
        paratime_result *result = NULL;
        assert_all_fail(solve(&levels[0], &levels[1], 4, &result), PARATIME_ERR_CALLBACK,
                        "linear solver callback returned -7");
        assert_between(paratime_result_final_time(result), 0, 1.5);
        paratime_result_destroy(result);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_window_gives_the_bits_of_one_process),
        cmocka_unit_test(a_nonlinear_stiff_part_gives_the_same_answer),
        cmocka_unit_test(a_coarse_level_that_refuses_on_one_rank_is_survived),
        cmocka_unit_test(an_error_on_one_rank_brings_all_back),
    };
    ranks_start(argc, argv, MPI_THREAD_FUNNELED);
    return ranks_finish(cmocka_run_group_tests(tests, NULL, NULL));
}
