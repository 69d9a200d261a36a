/* Scaling components by powers of two changes no relative accuracy of a solve with the default
 * criterion. */
#include "support/solve.h"

enum {
    MAX_UNITS = 8,
    CASES = 150
};

/* Rings of two or more coupled cubic oscillators, each in its own units. Rings do not touch. */
typedef struct scaled_system {
    size_t dim, ring;
    double units[MAX_UNITS], frequency[MAX_UNITS];
} scaled_system;

static int rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const scaled_system *system = user;
    for (size_t i = 0; i < system->dim; i++) {
        const size_t first = i - i % system->ring;
        const size_t next = first + (i + 1 - first) % system->ring;
        const double own = u[i] / system->units[i];
        const double drive = system->frequency[i] * u[next] / system->units[next];
        dudt[i] =
            system->units[i] * ((next == first ? -drive : drive) + 0.2 * own * (1 - own * own));
    }
    return 0;
}

/* The largest error of a component in its own units, against the serial fine run. */
static double solve_error(scaled_system *system, const char *coarse, size_t window)
{
    const solver_setup setup = setup_make(make_rk(system->dim, rhs, system, "rk4", 5e-3),
                                          make_rk(system->dim, rhs, system, coarse, 0.1), 40);
    assert_ok(paratime_solver_set_window(setup.solver, window));
    double u[MAX_UNITS];
    memcpy(u, system->units, sizeof u);
    paratime_result *result = setup_solve(&setup, 0, 8, u);
    assert_true(paratime_result_fine_solves(result) < (size_t)12 * 40);
    assert_ok(paratime_propagate(setup.fine, 0, 8, u));
    double error = 0;
    for (size_t i = 0; i < system->dim; i++) {
        error = fmax(error, fabs(paratime_result_final_state(result)[i] - u[i]) / system->units[i]);
    }
    paratime_result_destroy(result);
    setup_free(&setup);
    return error;
}

TEST(every_component_is_as_accurate_in_any_units)
{
    const char *const coarse[] = {"euler", "midpoint", "rk4"};
    uint64_t seed = 13;
    for (size_t k = 0; k < CASES; k++) {
        scaled_system system = {.ring = 2 + k % 3};
        system.dim = system.ring * (1 + k / 3 % 2);
        for (size_t i = 0; i < system.dim; i++) {
            system.frequency[i] = 0.5 + uniform(&seed);
            system.units[i] =
                uniform(&seed) < 0.3 ? 1 : ldexp(1, (int)(400 * uniform(&seed)) - 200);
        }
        /* Forty jumps of 1e-10, of sizes up to 3. */
        assert_between(solve_error(&system, coarse[k / 6 % 3], k % 5 == 0 ? 9 : 40), 0, 1.2e-8);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_component_is_as_accurate_in_any_units),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
