/* A correction adds a term to Parareal's update:
 *
 *     U_n = F(U^old) + (G(U) - G(U^old)) + J_n (U - U^old),     where U is the start of chunk n.
 *
 * Without it, the next jump is the change of the mismatch F - G from U^old to U. J_n is a model of
 * the mismatch's derivative, so the term takes away the first order of that jump. It moves only
 * guesses: the first chunk still starts from the accepted solution, and the criterion still sees
 * true fine solves.
 *
 * tangent.c and secant.c each supply a model. correction.c adds the term, and withholds it where it
 * has done harm. Every process makes the calls that take no position. */
#ifndef PT_METHOD_PARAREAL_CORRECTION_H
#define PT_METHOD_PARAREAL_CORRECTION_H

#include "driver/method.h"
#include "method/parareal/scaled_space.h"

/* What became of a chunk's term in this iteration. */
typedef enum pt_term_use {
    PT_TERM_NONE = 0,
    PT_TERM_ADDED,
    PT_TERM_WITHHELD /* it is still compared with the truth, to see whether it would have helped */
} pt_term_use;

/* The first member of each model's struct. */
typedef struct pt_correction {
    const struct pt_correction_ops *ops;
    const pt_method *method;
    pt_scaled_space space;
    double *terms;         /* a scaled vector for each slot */
    pt_term_use *uses;     /* by slot */
    double *scratch;       /* two vectors */
    double largest_end;    /* the scaled norm of the largest fine end in the last batch */
    double chunk_work;     /* of its algebra for each chunk in the last iteration, as in pt_job */
    size_t directions;     /* as in pt_iteration */
    bool suspended;        /* whether terms are withheld */
    size_t coarse_changes; /* the pt_method_env's, when the model was last valid */

    /* What the model takes along the coarse pass, and so from rank to rank. May be nothing. */
    double *carried;
    size_t carried_count;
} pt_correction;

typedef struct pt_correction_ops {
    size_t size; /* of the model's struct */

    /* As in pt_method_ops. `admit` and `retire` may be NULL. */
    paratime_status (*open)(pt_correction *correction);
    void (*admit)(pt_correction *correction, size_t first);
    void (*retire)(pt_correction *correction, size_t count);
    void (*close)(pt_correction *correction);

    /* Comes before each coarse pass. May be NULL. */
    void (*begin)(pt_correction *correction);

    /* Drops all that depends on the coarse propagator. */
    void (*forget)(pt_correction *correction);

    /* Adds J_n `change` to the zeroed `term`, both scaled, for a local chunk that was solved last
     * time. Returns false if it has no J_n. */
    bool (*apply)(pt_correction *correction, size_t position, const double *change, double *term);

    /* The coarse pass is leaving a local chunk. Only a fatal outcome matters. May be NULL. */
    pt_outcome (*visit)(pt_correction *correction, size_t position);

    /* Adds jobs to the fine batch, after those of the chunks. May be NULL. */
    void (*submit)(pt_correction *correction, const pt_iteration *iteration);

    /* Updates the model after the fine batch. It can fail as pt_method_ops.iterate can, but not if
     * the iteration is `failing` on this process already. */
    paratime_status (*learn)(pt_correction *correction, const pt_iteration *iteration,
                             bool failing);
} pt_correction_ops;

/* Sets `*out`, which the caller destroys even after a failure. */
paratime_status pt_correction_create(pt_correction **out, const pt_correction_ops *ops,
                                     const pt_method *method);

/* NULL is allowed. */
void pt_correction_destroy(pt_correction *correction);

/* Comes before each coarse pass. */
void pt_correction_begin(pt_correction *correction);

/* Adds the term to the finite `next_start` of a local chunk, and leaves it finite. */
void pt_correction_add(pt_correction *correction, size_t position);

/* Comes after each fine batch, and is given the `status` of the iteration so far, which it returns
 * unless that is PARATIME_OK. */
paratime_status pt_correction_end(pt_correction *correction, const pt_iteration *iteration,
                                  paratime_status status);

/* Whether a chunk is local, and has both F and G of its present start. */
static inline bool pt_has_mismatch(const pt_method *method, const pt_iteration *iteration,
                                   size_t position)
{
    const pt_chunk_status *status = &iteration->chunks[position];
    return status->started && pt_succeeded(status->fine) &&
           pt_method_view(method, position)->has_coarse_end;
}

#endif
