#include "exec/steppers.h"

#include "base/memory.h"

pt_traits pt_steppers_traits(const paratime_propagator *propagator, bool collective)
{
    pt_traits traits = pt_propagator_traits(propagator);
    if (collective) {
        traits.lanes = traits.lane_multiple = 1;
        traits.lane_gain = 1;
    }
    return traits;
}

paratime_status pt_steppers_open(pt_steppers *steppers, const paratime_propagator *propagator,
                                 size_t workers, pt_stepping stepping)
{
    const pt_traits traits = pt_steppers_traits(propagator, stepping.consensus != NULL);
    stepping.lanes = pt_size_min(traits.lanes, pt_size_max(stepping.lanes, 1));
    steppers->step = traits.step;
    steppers->lanes = stepping.lanes;
    steppers->lane_multiple = traits.lane_multiple;
    PT_NEW(steppers->of_worker, workers, "the workers' steppers");
    for (; steppers->workers < workers; steppers->workers++) {
        PT_TRY(pt_stepper_create(&steppers->of_worker[steppers->workers], propagator, stepping));
    }
    return PARATIME_OK;
}

paratime_status pt_steppers_open_by_job(pt_steppers *steppers,
                                        const paratime_propagator *propagator, size_t workers,
                                        pt_stepping stepping)
{
    const size_t jobs = pt_size_max(stepping.lanes, 1);
    steppers->by_job =
        jobs <= workers && pt_steppers_traits(propagator, stepping.consensus != NULL).lanes == 1;
    return pt_steppers_open(steppers, propagator, steppers->by_job ? jobs : workers, stepping);
}

void pt_steppers_close(pt_steppers *steppers)
{
    for (size_t i = 0; i < steppers->workers; i++) {
        pt_stepper_destroy(steppers->of_worker[i]);
    }
    free(steppers->of_worker);
}

void pt_steppers_add_counts(const pt_steppers *steppers, pt_counts *sum)
{
    for (size_t i = 0; i < steppers->workers; i++) {
        pt_counts_add(sum, &steppers->of_worker[i]->counts);
    }
}
