/* The linear solvers that call the user's functions. */
#ifndef PT_PROBLEM_KRYLOV_SOLVER_H
#define PT_PROBLEM_KRYLOV_SOLVER_H

#include "linalg/linear_solver.h"

/* GMRES with any preconditioner of the user's. It multiplies by a matrix, or needs none. */
extern const pt_linear_solver_methods pt_matrix_gmres_solver;
extern const pt_linear_solver_methods pt_matrix_free_solver;

/* The user's solver. For coupled stages and complex systems it is the preconditioner of GMRES. */
extern const pt_linear_solver_methods pt_own_solver;

/* For the sum of a split problem: matrix-free GMRES, preconditioned as in stiff_inverse.h. */
extern const pt_linear_solver_methods pt_split_solver;

#endif
