/* A simple Parareal to compare the library with. It has whole arrays, one thread and no caching,
 * and calls only paratime_propagate. */
#ifndef PROPERTY_REFERENCE_H
#define PROPERTY_REFERENCE_H

#include "support/random_case.h"

/* Chunk n runs from U[n - 1] at T[n - 1] to F[n] at T[n]. */
typedef struct reference {
    const random_case *test;
    paratime_propagator *fine, *coarse;
    size_t N;
    double T[MAX_CHUNKS + 1];

    double U[MAX_CHUNKS + 1][MAX_DIM], F[MAX_CHUNKS + 1][MAX_DIM];
    double old_U[MAX_CHUNKS + 1][MAX_DIM], old_F[MAX_CHUNKS + 1][MAX_DIM];
    bool asked[MAX_CHUNKS + 1]; /* whether the guess for U[n] was asked for */
    size_t accepted;            /* the last chunk that has retired */
    size_t solved, old_solved;  /* the last with a fine end, in this batch and the one before */
    size_t cuts;                /* batches that a failed guess cut short */
    double max_secant, growth_rate;

    size_t K;
    struct {
        size_t chunks;
        double value, weight;
    } batches[MAX_CHUNKS + 1]; /* indexed by iteration, from 1 */
} reference;

/* Solves. The caller sets test, fine, coarse, N and T, and zeroes the rest. F[0] becomes u0. */
paratime_status reference_parareal(reference *ref);

/* The number of chunks that the serial fine run gets through. `u` is where it ends. */
size_t reference_serial(const reference *ref, double *u);

#endif
