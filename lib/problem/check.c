/* Checks a problem's callbacks against each other. */
#include "base/float_env.h"
#include "base/grid.h"
#include "base/vector.h"
#include "problem/check_jacobian.h"
#include "problem/check_linear.h"

/* Two counts of lanes, so that a callback which assumes one of them is caught. */
enum {
    FEW_LANES = 8,
    MANY_LANES = 24,
};

/* Lanes differ by about this part of each component. */
#define LANE_SPREAD 0x1p-10
/* How far rounding may take two forms of f apart, relative to the terms that they sum. */
#define AGREEMENT 0x1p-40

static void fill_with_nan(size_t n, double *v)
{
    for (size_t i = 0; i < n; i++) {
        v[i] = NAN;
    }
}

/* f at the caller's own state, which must be there in full. */
static paratime_status evaluate_at_u(pt_check *check, double t, double *f)
{
    fill_with_nan(check->dim, f);
    const int code = pt_system_rhs(&check->system, t, check->u, f);
    if (code != 0) {
        return pt_check_rhs_failure(code, t);
    }
    const size_t i = pt_first_nonfinite(check->dim, f);
    if (i < check->dim) {
        return PT_FAIL(PARATIME_ERR_CALLBACK,
                       "the right-hand side leaves dudt[%zu] unset or not finite at t = %.15g", i,
                       t);
    }
    return PARATIME_OK;
}

/* Checks that f at time `t` is what it first was. `diagnosis` says in the message what it means if
 * not. */
static paratime_status check_unchanged(pt_check *check, double t, const char *diagnosis)
{
    PT_TRY(evaluate_at_u(check, t, check->moved_f));
    for (size_t i = 0; i < check->dim; i++) {
        if (check->moved_f[i] != check->f[i]) {
            return PT_FAIL(PARATIME_ERR_CALLBACK,
                           "%s: dudt[%zu] is %.17g at t = %.15g and then %.17g at t = %.15g",
                           diagnosis, i, check->f[i], check->t0, check->moved_f[i], t);
        }
    }
    return PARATIME_OK;
}

typedef struct batch {
    size_t lanes;
    double *t, *u, *dudt;
    double *expected; /* by the scalar callback */
    bool own_sizes;   /* whether each component moves by a part of its own value, however small */
} batch;

/* Gives the lane a time and a state of its own, as far as the scalar callback accepts them. */
static paratime_status fill_lane(pt_check *check, const batch *arrays, size_t lane)
{
    static const double directions[] = {1, -1, 0};
    const double t = pt_check_time_inside(check, lane);
    bool usable = false;
    for (size_t k = 0; !usable && k < sizeof directions / sizeof *directions; k++) {
        for (size_t i = 0; i < check->dim; i++) {
            const double part = LANE_SPREAD * pt_check_jitter(i * MANY_LANES + lane);
            const double size = arrays->own_sizes ? check->u[i] : pt_check_signed_size(check, i);
            check->moved_u[i] = check->u[i] + directions[k] * part * size;
        }
        PT_TRY(pt_check_evaluate(check, t, &usable));
        usable = usable && pt_all_finite(check->dim, check->moved_f);
    }
    arrays->t[lane] = usable ? t : check->t0;
    for (size_t i = 0; i < check->dim; i++) {
        arrays->u[i * arrays->lanes + lane] = usable ? check->moved_u[i] : check->u[i];
        arrays->expected[i * arrays->lanes + lane] = usable ? check->moved_f[i] : check->f[i];
    }
    return PARATIME_OK;
}

static paratime_status compare_component(const batch *arrays, size_t i, double smallest,
                                         double *known_gap)
{
    const double *expected = arrays->expected + i * arrays->lanes;
    const double *actual = arrays->dudt + i * arrays->lanes;
    /* Terms that cancel in f still show in how it varies between lanes. */
    double terms = 0;
    for (size_t lane = 0; lane < arrays->lanes; lane++) {
        terms =
            fmax(terms, fabs(expected[lane]) + fabs(expected[lane] - expected[0]) / LANE_SPREAD);
    }
    /* Tiny moves do not show a constant that cancels in f. Its rounding is what the longer moves
     * showed, if a constant near 1 could round that much. */
    const double hidden = fmin(4 * *known_gap, 0x1p-46 * terms / smallest);
    const double allowed = AGREEMENT * terms + (arrays->own_sizes ? hidden : 0);
    for (size_t lane = 0; lane < arrays->lanes; lane++) {
        const double gap = fabs(actual[lane] - expected[lane]);
        *known_gap = fmax(*known_gap, gap);
        if (!(gap <= allowed)) {
            return PT_FAIL(PARATIME_ERR_CALLBACK,
                           "the batch right-hand side gives %.15g for component %zu in lane %zu of "
                           "%zu, but the scalar one gives %.15g",
                           actual[lane], i, lane, arrays->lanes, expected[lane]);
        }
    }
    return PARATIME_OK;
}

static paratime_status check_batch(pt_check *check, size_t lanes, bool own_sizes)
{
    const size_t size = check->dim * lanes;
    double *u = check->lanes + lanes;
    const batch arrays = {lanes, check->lanes, u, u + size, u + 2 * size, own_sizes};
    for (size_t lane = 0; lane < lanes; lane++) {
        PT_TRY(fill_lane(check, &arrays, lane));
    }
    fill_with_nan(size, arrays.dudt);
    const int code = check->system.equations.batch_rhs(lanes, arrays.t, arrays.u, arrays.dudt,
                                                       check->system.context.user);
    if (code != 0) {
        return PT_FAIL(PARATIME_ERR_CALLBACK,
                       "the batch right-hand side returned %d for states that the scalar one "
                       "accepts",
                       code);
    }
    /* Of the components that can change the rounding of a constant near 1 at all. */
    double smallest = INFINITY;
    for (size_t i = 0; i < check->dim; i++) {
        smallest = fabs(check->u[i]) > 0x1p-56 ? fmin(smallest, fabs(check->u[i])) : smallest;
    }
    for (size_t i = 0; i < check->dim; i++) {
        PT_TRY(compare_component(&arrays, i, smallest, &check->batch_gaps[i]));
    }
    return PARATIME_OK;
}

static paratime_status run(pt_check *check)
{
    const pt_equations *equations = &check->system.equations;
    PT_NEW(check->f, 3 * check->dim, "states");
    check->moved_u = check->f + check->dim;
    check->moved_f = check->moved_u + check->dim;

    PT_TRY(evaluate_at_u(check, check->t0, check->f));
    PT_TRY(check_unchanged(check, check->t0, "the right-hand side depends on earlier calls"));
    if (equations->autonomous) {
        static const char diagnosis[] = "the problem is declared autonomous, but depends on t";
        PT_TRY(check_unchanged(check, pt_check_time_inside(check, 0), diagnosis));
        PT_TRY(check_unchanged(check, check->t1, diagnosis));
    }
    if (equations->constant_jacobian) {
        PT_TRY(pt_check_linear(check));
    }
    if (!pt_is_split(equations)) {
        PT_TRY(pt_check_jacobian(check));
    }
    if (equations->batch_rhs != NULL) {
        PT_NEW(check->lanes, pt_size_product(3 * check->dim + 1, MANY_LANES), "a batch");
        PT_NEW(check->batch_gaps, check->dim, "a state");
        PT_TRY(check_batch(check, FEW_LANES, false));
        PT_TRY(check_batch(check, MANY_LANES, false));
        PT_TRY(check->system.norm.scales == NULL ? check_batch(check, FEW_LANES, true)
                                                 : PARATIME_OK);
    }
    return PARATIME_OK;
}

/* `check` holds only the user's arguments. `prefix` names the system in a message. */
static paratime_status check_system(pt_check check, const pt_system *system, const char *prefix)
{
    check.system = *system;
    check.default_size = pt_default_size(check.dim, check.u);
    const paratime_status status = run(&check);
    free(check.lanes);
    free(check.batch_gaps);
    free(check.changes);
    free(check.entries);
    free(check.terms);
    free(check.f);
    pt_jacobian_close(&check.jacobian);
    return status == PARATIME_OK ? status
                                 : PT_FAIL(status, "%s%s", prefix, paratime_error_message());
}

static paratime_status check_problem(pt_check check, const pt_system *system)
{
    if (pt_is_split(&system->equations)) {
        PT_TRY(check_system(check, system->stiff, "in the stiff part: "));
        PT_TRY(check_system(check, system->nonstiff, "in the nonstiff part: "));
    }
    return check_system(check, system, "");
}

paratime_status paratime_problem_check(const paratime_problem *problem, double t0, double t1,
                                       const double *u)
{
    PT_HOLD_TRAPS();
    PT_REQUIRE_POINTER(problem);
    PT_TRY(pt_check_span(__func__, t0, t1));
    PT_TRY(pt_check_finite(__func__, "u", problem->equations.dim, u));
    const pt_check check = {.dim = problem->equations.dim, .t0 = t0, .t1 = t1, .u = u};
    pt_counts counts = {0};
    pt_system system = {0};
    paratime_status status = pt_system_open(&system, problem, &counts);
    if (status == PARATIME_OK) {
        status = check_problem(check, &system);
    }
    pt_system_close(&system);
    return status == PARATIME_OK ? status
                                 : PT_FAIL(status, "%s: %s", __func__, paratime_error_message());
}
