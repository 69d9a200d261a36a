/* Times at which the right-hand side may jump, and the pieces into which they cut an interval. */
#ifndef PT_PROBLEM_BREAKPOINTS_H
#define PT_PROBLEM_BREAKPOINTS_H

#include <stddef.h>

#include <paratime/status.h>

/* Zero is none. */
typedef struct pt_breakpoints {
    size_t count;
    double *times; /* finite and strictly rising; goes to free() */
} pt_breakpoints;

/* Replaces them by a sorted copy of the arguments of a public function. A failure keeps them. */
paratime_status pt_breakpoints_set(const char *caller, pt_breakpoints *breakpoints, size_t count,
                                   const double *times);

/* Fills the zeroed `to`. */
paratime_status pt_breakpoints_copy(const pt_breakpoints *from, pt_breakpoints *to);

/* An interval with no breakpoint inside. */
typedef struct pt_piece {
    double t0, t1; /* its ends, in the direction of time */
    /* The times within it at which f may be evaluated, the earlier first. They keep clear of any
     * breakpoint, so that f gives the value of this side. */
    double earliest, latest;
} pt_piece;

/* The first piece of the interval from t0 to t1, which differ. */
pt_piece pt_first_piece(const pt_breakpoints *breakpoints, double t0, double t1);

#endif
