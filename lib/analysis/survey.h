/* Both propagators, linearised about each chunk of a study's pass. */
#ifndef PT_ANALYSIS_SURVEY_H
#define PT_ANALYSIS_SURVEY_H

#include "analysis/study.h"

typedef struct pt_findings {
    double fine_norm, coarse_norm, mismatch; /* |DF|, |DG| and |DF - DG| */
    double fine_work;
} pt_findings;

typedef struct pt_survey {
    /* The caller sets one or none of these, and leaves the rest zero. */
    bool fine_only; /* finds |DF| alone */
    bool keeps;     /* keeps what the linearised iteration needs */

    pt_findings *chunks;
    pt_findings overall; /* the largest norms, and the sum of the work */
    double *defects;     /* if it keeps: F(U_n) - U_(n+1) for each chunk */
    double *matrices;    /* and, unless they are too large, DF and DG for each chunk, row-major */
} pt_survey;

/* Follows pt_study_pass. The caller frees the survey even after a failure. */
paratime_status pt_survey_take(pt_survey *survey, pt_study *study);
void pt_survey_free(pt_survey *survey);

/* mu and nu of `problem` along the study's pass. */
paratime_status pt_survey_jacobians(pt_study *study, paratime_problem *problem, double *mu,
                                    double *nu);

#endif
