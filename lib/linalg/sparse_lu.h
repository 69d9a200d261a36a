/* Sparse LU factorisation, by SuiteSparse's KLU. Only a build with PT_HAVE_KLU has it.
 *
 * The matrix has `stages` x `stages` blocks, each with the entries of one pattern and a diagonal.
 * KLU allocates whenever it chooses pivots. So the factors are laid out once, for pivots on the
 * diagonal, which suit nearly every I - gamma J. Only if a test shows that they lose accuracy does
 * KLU choose others, for that matrix alone. Either way the factors depend on nothing but the
 * matrix, and not on those that the same worker factorised before. */
#ifndef PT_LINALG_SPARSE_LU_H
#define PT_LINALG_SPARSE_LU_H

#include "base/outcome.h"
#include "linalg/matrix.h"

typedef struct pt_sparse_lu pt_sparse_lu;

/* Fills in the new pattern's order of elimination, and the size and cost of its factors. */
paratime_status pt_sparse_lu_analyse(pt_pattern *pattern);

/* PARATIME_ERR_ARGUMENT if the factors would be too large. */
paratime_status pt_sparse_lu_check(const pt_pattern *pattern, size_t stages);

/* The pattern is borrowed. The caller destroys `*out` even after a failure. In a complex matrix or
 * vector, each value is its real part and then its imaginary part. */
paratime_status pt_sparse_lu_create(pt_sparse_lu **out, const pt_pattern *pattern, size_t stages,
                                    bool is_complex);
void pt_sparse_lu_destroy(pt_sparse_lu *lu);

/* Sets block (r, s) to `diagonal` I - `factor` J. The factor has two parts if it is complex. */
void pt_sparse_lu_set_block(pt_sparse_lu *lu, size_t r, size_t s, double diagonal,
                            const double *factor, const pt_matrix *jacobian);

/* PT_FAULT_SINGULAR or PT_FAULT_MEMORY if it fails. The rest need one that succeeded. */
pt_fault pt_sparse_lu_factorise(pt_sparse_lu *lu);

/* Whether the latest matrix needed pivots off the diagonal. */
bool pt_sparse_lu_has_pivoted(const pt_sparse_lu *lu);

/* Solves M x = b. `x` may be `b`. */
void pt_sparse_lu_solve(pt_sparse_lu *lu, const double *b, double *x);

/* These two are for a real matrix. */
void pt_sparse_lu_solve_transpose(pt_sparse_lu *lu, const double *b, double *x);
bool pt_sparse_lu_determinant_is_positive(const pt_sparse_lu *lu);

#endif
