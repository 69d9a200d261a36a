/* The public calls that run callbacks, each in a form that any thread can make on a fixture. */
#ifndef SUPPORT_OPERATIONS_H
#define SUPPORT_OPERATIONS_H

#include "support/fixture.h"

typedef enum operation {
    SOLVE,
    PROPAGATE,
    CHECK,
    CHUNK_NORMS,
    JACOBIAN_BOUNDS,
    FINITE_TIME_EXPONENTS,
    LYAPUNOV_SPECTRUM,
    LYAPUNOV_EXPONENT,
    PREDICT,
    ANALYSE,
    DESIGN,
    CHUNK_DERIVATIVE,
    OPERATIONS
} operation;

enum {
    SMALL_DIM = 12
};

/* Makes the call, and on success writes a hash of all that it gave. Where the fixture does not suit
 * the call, it does nothing and succeeds. */
paratime_status operation_run(fixture *fix, operation which, uint64_t *hash);

/* The hash of a call that is asserted to succeed. */
uint64_t operation_hash(fixture *fix, operation which);

/* Whether the call succeeds with that hash. */
bool operation_gives(fixture *fix, operation which, uint64_t hash);

#endif
