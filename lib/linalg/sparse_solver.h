/* The linear solver for a sparse Jacobian. Only a build with PT_HAVE_KLU has it. */
#ifndef PT_LINALG_SPARSE_SOLVER_H
#define PT_LINALG_SPARSE_SOLVER_H

#include "linalg/linear_solver.h"

extern const pt_linear_solver_methods pt_sparse_solver;

#endif
