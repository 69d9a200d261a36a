#include "equations.h"
#include "rivals.h"

PARATIME_DEFINE_BATCH_RHS(lorenz63_batch, LORENZ63_DIM, lorenz63_inline)
PARATIME_DEFINE_BATCH_RHS(lorenz96_batch, LORENZ96_DIM, lorenz96_inline)

const paratime_batch_rhs_fn macro_lorenz63 = lorenz63_batch;
const paratime_batch_rhs_fn macro_lorenz96 = lorenz96_batch;
