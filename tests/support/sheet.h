/* The Allen-Cahn equation u_t = diffusion (u_xx + u_yy) + u - u^3 at the inner points of the unit
 * square, with u = 0 on its edge, set up for each linear solver. */
#ifndef SUPPORT_SHEET_H
#define SUPPORT_SHEET_H

#include "support/check.h"

typedef enum sheet_solver {
    SHEET_BANDED,
    SHEET_SPARSE,
    SHEET_SPARSE_DIFFERENCES,
    SHEET_SPARSE_GMRES, /* with a preconditioner that needs no set-up */
    SHEET_PRODUCTS,
    SHEET_PRODUCT_DIFFERENCES,
    SHEET_PRECONDITIONED, /* differences, and a preconditioner with a set-up */
    SHEET_OWN_SOLVER,
    SHEET_SOLVERS
} sheet_solver;

/* The callbacks that a test can make fail. */
typedef enum sheet_callback {
    SHEET_NONE,
    SHEET_PRODUCT,
    SHEET_SETUP,
    SHEET_SOLVE,
} sheet_callback;

typedef struct sheet {
    size_t side; /* points in each direction */
    double diffusion;
    sheet_callback failing;
    int code;        /* what that one returns; with 0 it writes NaN */
    double *factors; /* in a context only */
    bool split;      /* whether diffusion is the stiff part, with a constant Jacobian */
} sheet;

/* `equations` must outlive the problem. */
paratime_problem *make_sheet(sheet *equations, sheet_solver solver);

/* 0.5 sin(pi x) sin(pi y) + 0.3 sin(3 pi x) sin(2 pi y). */
void sheet_start(const sheet *equations, double *u);

/* The five-point stencil, with each row's columns out of order. `columns` has room for 5 a row. */
void sheet_pattern(size_t side, size_t *starts, size_t *columns);

int sheet_rhs(double t, const double *u, double *dudt, void *user);
int sheet_jacobian(double t, const double *u, double *values, void *user);
int sheet_product(double t, const double *u, const double *v, double *product, void *user);

/* An exact solver, by banded elimination in a context. */
int sheet_setup(double t, const double *u, double gamma, void *user);
int sheet_solve(double t, const double *u, double gamma, const double *b, double *x, void *user);

#endif
