#include "support/check.h"

void check_status(paratime_status actual, paratime_status expected, const char *words,
                  const char *file, int line)
{
    if (actual != expected || (words != NULL && strstr(paratime_error_message(), words) == NULL)) {
        print_error("expected %s (%s), got %s (%s)\n", paratime_status_string(expected),
                    words != NULL ? words : "", paratime_status_string(actual),
                    actual != PARATIME_OK ? paratime_error_message() : "");
        _fail(file, line);
    }
}

void check_between(double actual, double low, double high, const char *file, int line)
{
    if (!(actual >= low && actual <= high)) {
        print_error("%.17g is not between %.17g and %.17g\n", actual, low, high);
        _fail(file, line);
    }
}

double distance(size_t dim, const double *a, const double *b)
{
    double length = 0;
    for (size_t i = 0; i < dim; i++) {
        length = hypot(length, a[i] - b[i]);
    }
    return length;
}

double uniform(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    const uint64_t mixed = (*seed ^ (*seed >> 32)) * 0x9e3779b97f4a7c15U;
    return (double)(mixed >> 11) * 0x1p-53;
}

static paratime_propagator *adopt(paratime_problem *problem, const char *method, double step)
{
    paratime_propagator *propagator = NULL;
    assert_ok(
        paratime_propagator_create_rk(&propagator, problem, paratime_tableau_find(method), step));
    paratime_problem_destroy(problem);
    return propagator;
}

paratime_propagator *make_rk(size_t dim, paratime_rhs_fn rhs, void *user, const char *method,
                             double step)
{
    paratime_problem *problem = NULL;
    assert_ok(paratime_problem_create(&problem, dim, rhs, user));
    return adopt(problem, method, step);
}

paratime_propagator *make_model_rk(const model *equations, const char *method, double step)
{
    paratime_problem *problem = NULL;
    assert_ok(model_create_problem(&problem, equations));
    return adopt(problem, method, step);
}
