/* SDC as a kind of propagator. Its steppers are pt_sweepers. */
#ifndef PT_PROPAGATOR_SDC_SDC_H
#define PT_PROPAGATOR_SDC_SDC_H

#include "propagator/sdc/sweeper.h"

/* NULL if the propagator is of another kind. */
const pt_sdc_settings *pt_sdc_settings_of(const paratime_propagator *propagator);

#endif
