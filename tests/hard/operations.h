/* The public calls that run callbacks, each in a form that any thread can make on a scene. */
#ifndef HARD_OPERATIONS_H
#define HARD_OPERATIONS_H

#include "hard/scene.h"

typedef enum operation {
    SOLVE,
    PROPAGATE,
    CHECK,
    CHUNK_NORMS,
    JACOBIAN_BOUNDS,
    FINITE_TIME_EXPONENTS,
    LYAPUNOV_SPECTRUM,
    LYAPUNOV_EXPONENT,
    ANALYSE,
    DESIGN,
    CHUNK_DERIVATIVE,
    OPERATIONS
} operation;

enum {
    SMALL_DIM = 12
};

/* Makes the call, and on success writes a hash of all that it gave. Where the scene does not suit
 * the call, it succeeds with nothing. */
paratime_status perform(scene *stage, operation which, uint64_t *digest);

/* The hash of a call that is asserted to succeed. */
uint64_t digest_of(scene *stage, operation which);

/* Whether the call succeeds with that hash. */
bool gives(scene *stage, operation which, uint64_t digest);

#endif
