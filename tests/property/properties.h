/* The loop over random cases, and what holds for a solve by any method. PARATIME_SEED is the first
 * seed and PARATIME_CASES their number; a failure prints the pair that repeats it. */
#ifndef PROPERTY_PROPERTIES_H
#define PROPERTY_PROPERTIES_H

#include "property/reference.h"

enum {
    /* This many cases include every kind that a suite counts. */
    REPRESENTATIVE = 300,
};

/* Returns whether the cases were enough to be representative. */
bool run_cases(void (*check)(random_case *, uint64_t *), bool automatic, size_t usual);

/* The teardown of a test that calls run_cases. */
int name_the_seed(void **state);

/* For norms and what is made of them, which the test sums in another order. */
#define assert_close(actual, expected) check_close(actual, expected, __FILE__, __LINE__)
void check_close(double actual, double expected, const char *file, int line);

/* With serial propagators, and the boundaries if the chunks are set. */
reference *reference_create(random_case *test);
void reference_destroy(reference *ref);

/* Until it accepts a jump, a solve is the serial fine run, and fails only where that does. Returns
 * whether it was that run, to the end and over several chunks. */
bool compare_with_serial(const reference *ref, const solve_record *record);

/* The result's jumps are those of fresh fine solves, and those accepted meet a jump criterion. */
void check_chain(const reference *ref, const paratime_result *result);

/* Two solves with output, in `placements` that must make no difference, against one without. */
void check_output(random_case *test, const placement placements[2],
                  const solve_record *without_output);

#endif
