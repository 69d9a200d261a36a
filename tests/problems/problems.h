/* Unlike problems, each as a user would bring it: equations, a span, a fine propagator, and guesses
 * at a coarse one. The benchmark suite times them, and tests may solve them. */
#ifndef PROBLEMS_PROBLEMS_H
#define PROBLEMS_PROBLEMS_H

#include <paratime/paratime.h>

enum {
    SUITE_PROBLEMS = 17,
    SUITE_PUBLISHED = 5, /* the first ones */
    SUITE_MAX_DIM = 256
};

/* A propagator: a built-in tableau, with fixed steps or adaptive. */
typedef struct suite_method {
    const char *tableau;
    double steps;     /* over the whole span; 0 if it is adaptive */
    double tolerance; /* absolute and relative, if it is adaptive */
} suite_method;

/* The callbacks ignore `user`. */
typedef struct suite_problem {
    const char *name;
    const char *kind; /* what sets it apart, in a few words */
    size_t dim;
    double span;                 /* from t = 0 */
    const double *u0;            /* NULL if `profile` gives it */
    double (*profile)(size_t i); /* component i of the initial state */
    paratime_rhs_fn rhs;
    paratime_batch_rhs_fn batch_rhs; /* may be NULL */
    paratime_jacobian_fn jacobian;   /* may be NULL */
    size_t band;                     /* the lower and upper bandwidth; 0 if none is declared */
    bool forced;                     /* f depends on t */
    bool stiff;                      /* stability would limit an explicit step */
    bool chaotic;                    /* so two runs need not end near each other */
    suite_method fine;
    suite_method given; /* the published coarse propagator, or else a plausible one */
    suite_method bad;   /* one that is unstable, far off, or too costly */
} suite_problem;

extern const suite_problem *const suite_problems[SUITE_PROBLEMS];

/* Constants of the library may be fitted to every other problem, starting with the first. The rest
 * are held out, to check them. */
bool suite_is_held_out(size_t index);

/* NULL for an unknown name. */
const suite_problem *suite_find(const char *name);

void suite_initial_state(const suite_problem *problem, double *u0);

/* With all that the problem declares. */
paratime_status suite_create_problem(paratime_problem **out, const suite_problem *problem);

paratime_status suite_create_propagator(paratime_propagator **out, const suite_problem *problem,
                                        suite_method method);

/* published.c */
extern const suite_problem suite_fitzhugh_nagumo, suite_rossler, suite_lorenz, suite_thomas,
    suite_burgers;
/* nonstiff.c */
extern const suite_problem suite_duffing, suite_kepler, suite_fput, suite_lotka_volterra,
    suite_pleiades, suite_kuramoto, suite_rigid_body, suite_brusselator;
/* stiff.c */
extern const suite_problem suite_hires, suite_fisher, suite_heat, suite_allen_cahn;

#endif
