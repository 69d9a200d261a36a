/* cmocka, and the assertions that the suites share. */
#ifndef SUPPORT_CHECK_H
#define SUPPORT_CHECK_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include <paratime/paratime.h>

#include "models/models.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Defines a test that needs no fixture. */
#define TEST(name) static void name(void **state __attribute__((unused)))

void check_status(paratime_status actual, paratime_status expected, const char *words,
                  const char *file, int line);
void check_between(double actual, double low, double high, const char *file, int line);

#define assert_ok(call) check_status(call, PARATIME_OK, NULL, __FILE__, __LINE__)
/* The call gives `status`, and a message that holds `words`. */
#define assert_fails(call, status, words) check_status(call, status, words, __FILE__, __LINE__)
#define assert_refused(call, words) assert_fails(call, PARATIME_ERR_ARGUMENT, words)

/* NaN passes neither. */
#define assert_between(actual, low, high) check_between(actual, low, high, __FILE__, __LINE__)
#define assert_near(actual, expected, tolerance) \
    assert_between(actual, (expected) - (tolerance), (expected) + (tolerance))

#define assert_same_bits(a, b, dim) assert_memory_equal(a, b, (dim) * sizeof(double))

/* The Euclidean distance. */
double distance(size_t dim, const double *a, const double *b);

/* The next of a repeatable sequence, uniform in [0, 1). */
double uniform(uint64_t *seed);

/* A fixed-step propagator on a problem of its own. */
paratime_propagator *make_rk(size_t dim, paratime_rhs_fn rhs, void *user, const char *method,
                             double step);

/* The same with all the callbacks of a model. */
paratime_propagator *make_model_rk(const model *equations, const char *method, double step);

#endif
