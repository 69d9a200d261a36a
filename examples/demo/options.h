/* The demonstration's command line. */
#ifndef DEMO_OPTIONS_H
#define DEMO_OPTIONS_H

#include "models/models.h"

typedef enum rule {
    JUMP,
    UPDATE,
    PROXIMITY,
    LYAPUNOV,
    LOCAL_LYAPUNOV,
    LIPSCHITZ,
    RULES
} rule;

extern const char *const rule_names[RULES];

typedef struct options {
    const model *equations;
    double span, tolerance;
    size_t chunks;
    size_t window; /* 0 for the library's default */
    size_t workers;
    rule criterion;
} options;

/* Ends the program after --help, and with status 2 after anything that it does not understand. */
options parse_options(int argc, char **argv);

#endif
