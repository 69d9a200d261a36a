/* A few set-ups that between them have every kind of handle and callback, all for
 * u_i' = u_i-1 - 2 u_i + u_i+1 + u_i (1 - u_i). Each callback also calls the fixture's hook. */
#ifndef SUPPORT_FIXTURE_H
#define SUPPORT_FIXTURE_H

#include <stdatomic.h>

#include "support/resources.h"

enum {
    FIXTURE_MAX_DIM = 520
};

#define FIXTURE_TOLERANCE 1e-7

typedef enum callback {
    RHS,
    BATCH_RHS,
    JACOBIAN,
    PRODUCT,
    LINEAR_SETUP,
    PRECONDITIONER,
    LINEAR_SOLVER,
    ADVANCE,
    BATCH_ADVANCE,
    RESTRICTION,
    INTERPOLATION,
    CONTEXT,
    NORM,
    CRITERION,
    GUESS,
    OUTPUT,
    MONITOR,
    CALLBACKS
} callback;

typedef enum level {
    FINE, /* the solver's own callbacks count as fine too */
    COARSE,
    LEVELS
} level;

typedef struct fixture_config {
    /* A built-in tableau, "own" for one that is created, "adaptive" for the same with step-size
     * control, "adaptive " and a built-in tableau, "additive" for a pair that is created,
     * "collocation", "fixed collocation", "sdc" or "custom". */
    const char *methods[LEVELS];
    size_t dim;
    enum {
        DIFFERENCES,
        DENSE,
        BANDED,
        SPARSE,
        MATRIX_FREE, /* with products and a preconditioner */
        OWN_SOLVER,
        SPLIT /* with a stiff part whose Jacobian is constant, and comes from differences */
    } jacobian;
    enum {
        JUMPS,
        OWN_RULE,
        MATRICES,
        FINE_ERROR
    } rule;
    bool batch, reduced; /* batch callbacks; a reduced coarse propagator */
    size_t chunks, window, workers;
    bool estimate;       /* of the error */
    bool chooses_coarse; /* so the coarse level's handles lie idle */
    bool multilevel;     /* MGRIT, with the coarse propagator on level 2 too */
    bool pfasst;         /* with no guesses */
    paratime_correction correction;
    size_t rank; /* of the correction; 0 for the default */
} fixture_config;

enum {
    WITH_LANES,
    WITH_LAPACK,
    WITH_CONTROL,
    WITH_CUSTOM,
    WITH_CUSTOM_LANES,
    WITH_STIFF_CONTROL,
    WITH_SPLIT,
    WITH_COLLOCATION,
    WITH_LEVELS,
    WITH_SECANT,
    WITH_TANGENT,
    WITH_PARTIAL_TANGENT,
    WITH_SPARSE,
    WITH_GMRES,
    WITH_OWN_SOLVER,
    FIXTURE_CONFIGS
};

extern const fixture_config fixture_configs[FIXTURE_CONFIGS];

typedef struct fixture fixture;

/* The callback returns what the hook returns. */
typedef int (*hook_fn)(fixture *fix, callback kind, level from);

typedef struct level_handles {
    fixture *fix;
    level level;
    size_t dim;
    paratime_problem *problem;
    paratime_tableau *tableau; /* may be NULL */
    paratime_propagator *propagator;
} level_handles;

struct fixture {
    fixture_config config;
    double t1, u0[FIXTURE_MAX_DIM]; /* from t0 = 0 */
    level_handles levels[LEVELS];
    paratime_criterion *criterion;
    paratime_pool *pool; /* NULL for one worker */
    paratime_solver *solver;
    atomic_long contexts; /* the number now open */

    hook_fn hook; /* may be NULL */
    void *hook_data;
};

/* Makes each handle with RETRY. */
fixture *fixture_create(const fixture_config *config);

/* Destroys the handles that are not NULL, and asserts that no context is left. */
void fixture_destroy(fixture *fix);

paratime_status fixture_solve(fixture *fix, paratime_result **out);

#endif
