/* The fixture's equations, and the callbacks of its problems. `user` is a level_handles. */
#ifndef SUPPORT_FIXTURE_PROBLEM_H
#define SUPPORT_FIXTURE_PROBLEM_H

#include "support/fixture.h"

/* Makes the level's problem, with RETRY. */
void fixture_make_problem(level_handles *self, const double *scales);

/* What a callback of that kind returns. */
int fixture_hook(void *user, callback kind);

/* These serve a custom propagator too. */
void fixture_evaluate(size_t dim, size_t lanes, const double *u, double *dudt);
void *fixture_open_context(void *user);
void fixture_close_context(void *context, void *user);
int fixture_norm(const double *v, double *length, void *user);

#endif
