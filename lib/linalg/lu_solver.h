/* The default linear solver: assembles the matrix, dense or banded, and factorises it by LU. */
#ifndef PT_LINALG_LU_SOLVER_H
#define PT_LINALG_LU_SOLVER_H

#include "linalg/linear_solver.h"

extern const pt_linear_solver_methods pt_lu_solver;

#endif
