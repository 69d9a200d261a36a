/* Parareal as the textbook has it: whole arrays, one thread, nothing kept that can be computed
 * again. Of the library it uses paratime_propagate alone. */
#ifndef HARD_PLAIN_H
#define HARD_PLAIN_H

#include "hard/trial.h"

/* Chunk n runs from U[n - 1] at T[n - 1] to F[n] at T[n]. */
typedef struct plain {
    const trial *test;
    paratime_propagator *fine, *coarse;
    size_t N;
    double T[MAX_CHUNKS + 1];

    double U[MAX_CHUNKS + 1][MAX_DIM], F[MAX_CHUNKS + 1][MAX_DIM];
    double old_U[MAX_CHUNKS + 1][MAX_DIM], old_F[MAX_CHUNKS + 1][MAX_DIM];
    bool asked[MAX_CHUNKS + 1];
    size_t accepted;           /* the last chunk that has retired */
    size_t solved, old_solved; /* the last with a fine end, in this batch and the one before */
    size_t cuts;               /* batches that a failed guess cut short */
    double max_secant, growth_rate;

    size_t K;
    struct {
        size_t chunks;
        double value, weight;
    } batches[MAX_CHUNKS + 1]; /* from 1 */
} plain;

/* Solves, given the members down to T and zeros in the rest. F[0] is u0. */
paratime_status plain_parareal(plain *p);

/* The number of chunks that the serial fine run gets through. `u` is where it ends. */
size_t plain_serial(const plain *p, double *u);

#endif
