/* A few set-ups that between them have every kind of handle and callback, all for
 * u_i' = u_i-1 - 2 u_i + u_i+1 + u_i (1 - u_i). Each callback first calls the scene's hook. */
#ifndef HARD_SCENE_H
#define HARD_SCENE_H

#include <stdatomic.h>

#include "hard/ledger.h"

enum {
    SCENE_MAX_DIM = 520
};

#define SCENE_TOLERANCE 1e-7

typedef enum callback {
    RHS,
    BATCH_RHS,
    JACOBIAN,
    ADVANCE,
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

typedef enum side {
    FINE, /* and the solver */
    COARSE,
    SIDES
} side;

typedef struct recipe {
    /* A built-in tableau, "own" for one that is created, "adaptive" or "custom". */
    const char *methods[SIDES];
    size_t dim;
    enum {
        DIFFERENCES,
        DENSE,
        BANDED
    } jacobian;
    enum {
        JUMPS,
        OWN_RULE,
        MATRICES
    } rule;
    bool batch, reduced; /* the latter of the coarse propagator */
    size_t chunks, window, workers;
} recipe;

enum {
    WITH_LANES,
    WITH_LAPACK,
    WITH_CONTROL,
    WITH_CUSTOM,
    RECIPES
};

extern const recipe recipes[RECIPES];

typedef struct scene scene;

/* Anything but 0 is what the callback returns at once. */
typedef int (*hook_fn)(scene *stage, callback kind, side whose);

typedef struct part {
    scene *stage;
    side side;
    size_t dim;
    paratime_problem *problem;
    paratime_tableau *tableau; /* may be NULL */
    paratime_propagator *propagator;
} part;

struct scene {
    recipe recipe;
    double t1, u0[SCENE_MAX_DIM]; /* from t0 = 0 */
    part parts[SIDES];
    paratime_criterion *criterion;
    paratime_pool *pool; /* NULL for one worker */
    paratime_solver *solver;
    atomic_long contexts; /* that are alive */

    hook_fn hook; /* may be NULL */
    void *hook_data;
};

/* Makes each handle with INSIST. */
scene *scene_create(const recipe *plan);

/* Destroys the handles that are not NULL, and asserts that no context is left. */
void scene_destroy(scene *stage);

paratime_status scene_solve(scene *stage, paratime_result **out);

#endif
