/* Parareal.
 *
 * Chunk n runs from boundary n - 1 to boundary n. F and G are the fine and the coarse propagator
 * over a chunk, and U_n is the start of chunk n + 1. One iteration does two things:
 *
 *   1. The coarse pass, in order along the window. The first start is the accepted solution, and
 *
 *          U_n = F(U_(n-1)^old) + (G(U_(n-1)) - G(U_(n-1)^old))   if chunk n was solved last time,
 *          U_n = the user's guess, or else G(U_(n-1))             if it was not.
 *
 *   2. The fine batch: F(U_(n-1)) for every chunk, in parallel. A chunk's job is submitted as soon
 *      as the coarse pass reaches it.
 *
 * The driver then measures the jumps |U_n - F(U_(n-1))|, and retires the leading chunks that the
 * criterion accepts. The first chunk started from the accepted solution, so it always retires.
 * Hence N chunks take at most N iterations, and after N the answer is the serial fine one, bit for
 * bit.
 *
 * Every later start is a guess. If G fails on one, the pass ends there; if F does, the driver
 * ignores the chunks from there on. Either way they get new starts in the next iteration.
 *
 * parareal.c holds the iteration, and solver.c the memory and the table of functions.
 * correction.h describes the optional further term in U_n. */
#ifndef PT_METHOD_PARAREAL_PARAREAL_H
#define PT_METHOD_PARAREAL_PARAREAL_H

#include "method/parareal/correction.h"

/* In a chunk's view, `start` is U_(n-1), `end` is F(U_(n-1)), and `next_start` is U_n. */
typedef struct pt_parareal {
    pt_method base;
    bool *guess_asked;    /* by slot: whether the user has been asked for U_n */
    double *message;      /* a start that travels between ranks */
    size_t furthest_cell; /* where the furthest chunk so far has ended */
    double coarse_work;   /* of all coarse solves that succeeded, and of a correction's algebra */
    double coarse_length; /* of time that those covered */
    pt_correction *correction; /* NULL for the plain update */
} pt_parareal;

/* The functions of pt_method_ops. */
size_t pt_parareal_jobs_per_chunk(const pt_settings *settings);
void pt_parareal_fingerprint(const pt_settings *settings, pt_fingerprint *fingerprint);
paratime_status pt_parareal_open(pt_method *method, const double *u0);
void pt_parareal_admit(pt_method *method, size_t first);
paratime_status pt_parareal_iterate(pt_method *method, pt_iteration *iteration);
void pt_parareal_retire(pt_method *method, size_t count);
pt_coarse_work pt_parareal_coarse_work(const pt_method *method);
void pt_parareal_close(pt_method *method);

/* Replaces the correction, between iterations, by one of that kind that has learned nothing. */
paratime_status pt_parareal_set_correction(pt_parareal *self, paratime_correction kind);

#endif
