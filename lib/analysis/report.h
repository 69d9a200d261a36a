/* The contents of a report. */
#ifndef PT_ANALYSIS_REPORT_H
#define PT_ANALYSIS_REPORT_H

#include <paratime/report.h>

#include "base/error.h"

enum {
    PT_QUANTITIES = PARATIME_REPORT_CONTRACTION + 1,
    PT_REPORT_TEXT_SIZE = 4096,
};

struct paratime_report {
    double values[PT_QUANTITIES]; /* indexed by paratime_quantity */
    size_t chunks;                /* in the first window, which is what was analysed */
    size_t all_chunks;            /* in the whole span */
    double chunk_length;          /* dT */
    size_t iterations;            /* that bring the error down to the tolerance */
    size_t stop;                  /* the iterations after which the criterion holds */
    size_t budget;                /* the K for which the outer ball is computed */
    double step_limit;     /* on the fine step in Theorem 4.2; NaN for methods that it omits */
    bool meets_conditions; /* whether paratime_mismatch_applies says so */
    double answer_error; /* after `budget` iterations; NaN unless the initial error is at most R */
    char failure[PT_MESSAGE_SIZE];  /* the message, if something along the coarse pass blew up */
    char text[PT_REPORT_TEXT_SIZE]; /* what paratime_report_text returns */
};

#endif
