/* The user's callbacks invert I - gamma J, for one stage and a real gamma. For coupled stages they
 * are applied to each stage alike, with the mean of the eigenvalues of h A as gamma. However stiff
 * J is, that leaves eigenvalues between 1 and those of h A / gamma, so GMRES needs few iterations.
 * A complex system is treated as two coupled stages. */
#include "problem/krylov_solver.h"

#include "base/vector.h"
#include "problem/product.h"
#include "problem/stiff_inverse.h"

/* The work of the user's callbacks is not known. These guesses are in the units of pt_linear_costs.
 */
#define PRODUCT_FLOPS 16.0 /* like two right-hand sides, with the vector operations around them */
#define INVERSE_FLOPS 80.0 /* like two Fourier transforms, or a multigrid cycle */
#define PROJECTION_FLOPS 2.0
/* The iterations of one solve, until a run has counted them. */
#define PRECONDITIONED_ITERATIONS 8.0
#define PLAIN_ITERATIONS 30.0

/* The matrix diagonal I - h A x J, where A is `block`. */
typedef struct coupling {
    pt_stage_block block;
    double h, diagonal;
} coupling;

typedef struct krylov_solver {
    pt_linear_solver base;
    pt_linear_callbacks inverse; /* the preconditioner or the user's solver; may be empty */
    pt_callback inverse_name;    /* which of them, for messages */
    pt_context context;          /* what `inverse.setup` works in; not opened without one */
    void *user;                  /* what `inverse` gets */
    double gamma;                /* and its gamma */
    pt_stiff_inverse stiff;      /* pt_split_solver has this in place of `inverse` */

    pt_product *points;                /* where each stage's Jacobian is taken */
    const pt_matrix *const *jacobians; /* or their matrices */
    const double *scales;    /* borrowed: the problem's, or sizes in their place; may be NULL */
    coupling real;           /* M */
    double complex_gamma[4]; /* as a real matrix of order 2 */

    /* Not opened if the user's solver needs no help. */
    pt_gmres gmres;
    const coupling *current; /* the system that GMRES is solving */
    double *scratch;         /* one stage */
    double *scaled;          /* the right-hand side, divided by the scales */
    double *split;           /* the real and imaginary parts of a complex b, and then of x */
} krylov_solver;

static paratime_status check(const pt_linear_structure *structure)
{
    (void)structure;
    return PARATIME_OK;
}

/* For each unknown. */
static double gmres_flops(bool preconditioned, double iterations, double projections)
{
    return (iterations + 1) * (PRODUCT_FLOPS + (preconditioned ? INVERSE_FLOPS : 0)) +
           projections * PROJECTION_FLOPS;
}

static pt_linear_costs gmres_costs(const pt_linear_structure *structure)
{
    const bool preconditioned = structure->preconditioned;
    const double iterations = preconditioned ? PRECONDITIONED_ITERATIONS : PLAIN_ITERATIONS;
    return (pt_linear_costs){
        .setup = preconditioned ? INVERSE_FLOPS : PRODUCT_FLOPS,
        .solve = gmres_flops(preconditioned, iterations, iterations * (iterations + 1) / 2),
        .iterative = true};
}

static pt_linear_costs own_costs(const pt_linear_structure *structure)
{
    return structure->block.stages > 1
               ? gmres_costs(structure)
               : (pt_linear_costs){.setup = INVERSE_FLOPS, .solve = INVERSE_FLOPS};
}

static pt_linear_costs split_costs(const pt_linear_structure *structure)
{
    pt_linear_structure preconditioned = *structure;
    preconditioned.preconditioned = true;
    return gmres_costs(&preconditioned);
}

static bool has_inverse(const krylov_solver *solver)
{
    return solver->inverse.solve != NULL || solver->stiff.solver != NULL;
}

static bool is_own(const krylov_solver *solver)
{
    return solver->inverse_name == PT_CALLBACK_LINEAR_SOLVER;
}

static paratime_status open_gmres(krylov_solver *solver, size_t stages)
{
    const pt_system *system = solver->base.system;
    const size_t size = pt_size_product(stages, system->equations.dim);
    pt_gmres_close(&solver->gmres);
    free(solver->scratch);
    PT_NEW(solver->scratch, pt_size_sum(system->equations.dim, size), "GMRES");
    solver->scaled = solver->scratch + system->equations.dim;
    return pt_gmres_open(&solver->gmres, size, system->equations.gmres);
}

/* Solvers for different matrices take turns on one thread, so each needs a place for its set-up. */
static paratime_status open_context(krylov_solver *solver)
{
    const pt_context *shared = &solver->base.system->context;
    solver->user = shared->user;
    if (solver->inverse.setup == NULL) {
        return PARATIME_OK;
    }
    if (shared->source.create == NULL) {
        return PT_FAIL(PARATIME_ERR_ARGUMENT,
                       "the %s has a set-up callback, but no context to keep its result in; call "
                       "paratime_problem_set_context, or do all the work in the solve callback",
                       is_own(solver) ? "linear solver" : "preconditioner");
    }
    PT_TRY(pt_context_open(&solver->context, &shared->source));
    solver->user = solver->context.user;
    return PARATIME_OK;
}

static paratime_status open_solver(pt_linear_solver *base)
{
    krylov_solver *solver = (krylov_solver *)base;
    const pt_equations *equations = &base->system->equations;
    const size_t stages = base->structure.block.stages;
    const bool own = equations->own_solver.solve != NULL;
    solver->inverse = own ? equations->own_solver : equations->preconditioner;
    solver->inverse_name = own ? PT_CALLBACK_LINEAR_SOLVER : PT_CALLBACK_PRECONDITIONER;
    PT_TRY(open_context(solver));
    if (base->methods == &pt_split_solver) {
        PT_TRY(pt_stiff_inverse_open(&solver->stiff, base->system->stiff));
    }
    PT_NEW(solver->points, stages, "a linear solver");
    for (size_t s = 0; s < stages; s++) {
        PT_TRY(pt_product_open(&solver->points[s], base->system));
    }
    return own && stages == 1 ? PARATIME_OK : open_gmres(solver, stages);
}

static void close_solver(pt_linear_solver *base)
{
    krylov_solver *solver = (krylov_solver *)base;
    for (size_t s = 0; solver->points != NULL && s < base->structure.block.stages; s++) {
        pt_product_close(&solver->points[s]);
    }
    pt_context_close(&solver->context);
    pt_stiff_inverse_close(&solver->stiff);
    pt_gmres_close(&solver->gmres);
    free(solver->points);
    free(solver->scratch);
    free(solver->split);
}

static pt_outcome setup(pt_linear_solver *base, const pt_linearisation *at)
{
    krylov_solver *solver = (krylov_solver *)base;
    const pt_stage_block block = base->structure.block;
    const size_t dim = base->structure.jacobian.order;
    double trace = 0;
    const double *scales = base->system->norm.scales;
    solver->scales = scales != NULL ? scales : at->residual_sizes;
    for (size_t s = 0; s < block.stages; s++) {
        pt_product_set_point(&solver->points[s], at->times[s], at->y + s * dim,
                             at->f != NULL ? at->f + s * dim : NULL, at->h,
                             scales != NULL ? scales : at->sizes);
        trace += block.a[s * block.stride + s];
        if (at->jacobians != NULL && !pt_matrix_is_finite(at->jacobians[s])) {
            return (pt_outcome){.fault = PT_FAULT_SINGULAR};
        }
    }
    solver->jacobians = at->jacobians;
    solver->real = (coupling){block, at->h, 1 + at->shift};
    solver->gamma = at->h * (trace / (double)block.stages) / solver->real.diagonal;
    const pt_product *point = &solver->points[block.stages / 2];
    if (solver->stiff.solver != NULL) {
        return pt_stiff_inverse_set_up(&solver->stiff, point->t, point->u, solver->gamma);
    }
    const int code = solver->inverse.setup != NULL
                         ? solver->inverse.setup(point->t, point->u, solver->gamma, solver->user)
                         : 0;
    return pt_callback_outcome(PT_CALLBACK_LINEAR_SETUP, code, point->t, dim, point->u);
}

/* The inverse of I - gamma J, for one stage. */
static pt_outcome invert(krylov_solver *solver, const double *b, double *x)
{
    if (solver->stiff.solver != NULL) {
        return solver->stiff.solver->methods->solve(solver->stiff.solver, b, x);
    }
    const size_t dim = solver->base.structure.jacobian.order;
    const pt_product *point = &solver->points[solver->base.structure.block.stages / 2];
    const int code = solver->inverse.solve(point->t, point->u, solver->gamma, b, x, solver->user);
    return pt_output_outcome(solver->inverse_name, code, point->t, dim, b, dim, x);
}

static pt_outcome apply_jacobian(pt_linear_solver *base, size_t stage, const double *v,
                                 double *product)
{
    krylov_solver *solver = (krylov_solver *)base;
    if (solver->jacobians == NULL) {
        return pt_product_apply(&solver->points[stage], v, product);
    }
    pt_matrix_apply(solver->jacobians[stage], v, product);
    return PT_SUCCESS;
}

/* GMRES measures residuals in units of the scales. */
static void divide_by_scales(const krylov_solver *solver, const double *v, double *scaled)
{
    const size_t dim = solver->base.structure.jacobian.order;
    const double *scales = solver->scales;
    for (size_t s = 0; scales != NULL && s < solver->current->block.stages; s++) {
        for (size_t i = 0; i < dim; i++) {
            scaled[s * dim + i] = v[s * dim + i] / scales[i];
        }
    }
}

static pt_outcome apply_system(void *data, const double *v, double *product)
{
    krylov_solver *solver = data;
    const pt_stage_block block = solver->current->block;
    const size_t dim = solver->base.structure.jacobian.order;
    const double diagonal = solver->current->diagonal;
    /* One stage needs no third vector, which leaves more of the cache to the others. */
    double *term = block.stages == 1 ? product : solver->scratch;
    for (size_t s = 0; s < block.stages; s++) {
        /* Both parts of a complex vector meet the same Jacobian. */
        const size_t stage = s % solver->base.structure.block.stages;
        const pt_outcome outcome = apply_jacobian(&solver->base, stage, v + s * dim, term);
        if (!pt_succeeded(outcome)) {
            return outcome;
        }
        for (size_t r = 0; r < block.stages; r++) {
            const double factor = solver->current->h * block.a[r * block.stride + s];
            const double weight = s == 0 ? diagonal : 1;
            const double *sum = (s == 0 ? v : product) + r * dim;
            for (size_t i = 0; i < dim; i++) {
                product[r * dim + i] = weight * sum[i] - factor * term[i];
            }
        }
    }
    divide_by_scales(solver, product, product);
    return PT_SUCCESS;
}

/* Multiplies by the scales, and then by the user's inverse, where there are such. */
static pt_outcome precondition(void *data, const double *b, double *x)
{
    krylov_solver *solver = data;
    const size_t dim = solver->base.structure.jacobian.order;
    const double *scales = solver->scales;
    const bool inverts = has_inverse(solver);
    pt_outcome outcome = PT_SUCCESS;
    for (size_t s = 0; s < solver->current->block.stages && pt_succeeded(outcome); s++) {
        double *unscaled = inverts ? solver->scratch : x + s * dim;
        for (size_t i = 0; scales != NULL && i < dim; i++) {
            unscaled[i] = b[s * dim + i] * scales[i];
        }
        if (inverts) {
            outcome = invert(solver, scales != NULL ? unscaled : b + s * dim, x + s * dim);
        }
    }
    return outcome;
}

static pt_outcome iterate(krylov_solver *solver, const coupling *matrix, const double *b, double *x)
{
    pt_linear_solver *base = &solver->base;
    const bool scaled = solver->scales != NULL;
    const bool inverts = has_inverse(solver);
    const pt_gmres_system system = {matrix->block.stages * base->structure.jacobian.order,
                                    apply_system, scaled || inverts ? precondition : NULL, solver};
    solver->current = matrix;
    divide_by_scales(solver, b, solver->scaled);
    const pt_outcome outcome =
        pt_gmres_solve(&solver->gmres, &system, scaled ? solver->scaled : b, x);
    base->system->counts->of[PARATIME_COUNT_LINEAR_ITERATION] += solver->gmres.iterations;
    const double flops =
        gmres_flops(inverts, (double)solver->gmres.iterations, (double)solver->gmres.projections);
    base->counted_flops += (double)system.size * flops;
    return outcome;
}

static pt_outcome solve(pt_linear_solver *base, const double *b, double *x)
{
    krylov_solver *solver = (krylov_solver *)base;
    const size_t size = pt_linear_size(&base->structure);
    if (!is_own(solver) || base->structure.block.stages > 1) {
        return iterate(solver, &solver->real, b, x);
    }
    if (!pt_all_finite(size, b)) {
        return (pt_outcome){.fault = PT_FAULT_NONFINITE};
    }
    const pt_outcome outcome = invert(solver, b, x);
    if (solver->real.diagonal != 1) {
        pt_divide(size, solver->real.diagonal, x);
    }
    return outcome;
}

static paratime_status open_complex(pt_linear_solver *base)
{
    krylov_solver *solver = (krylov_solver *)base;
    PT_NEW(solver->split, 4 * base->structure.jacobian.order, "GMRES");
    return open_gmres(solver, 2);
}

static pt_outcome setup_complex(pt_linear_solver *base, pt_complex gamma)
{
    pt_copy(4, (const double[]){gamma.re, -gamma.im, gamma.im, gamma.re},
            ((krylov_solver *)base)->complex_gamma);
    return PT_SUCCESS;
}

static pt_outcome solve_complex(pt_linear_solver *base, pt_complex *b)
{
    krylov_solver *solver = (krylov_solver *)base;
    const size_t dim = base->structure.jacobian.order;
    const coupling matrix = {{2, solver->complex_gamma, 2}, 1, 1};
    double *x = solver->split + 2 * dim;
    for (size_t i = 0; i < dim; i++) {
        solver->split[i] = b[i].re;
        solver->split[dim + i] = b[i].im;
    }
    const pt_outcome outcome = iterate(solver, &matrix, solver->split, x);
    for (size_t i = 0; i < dim; i++) {
        b[i] = (pt_complex){x[i], x[dim + i]};
    }
    return outcome;
}

#define SHARED_METHODS                                                                         \
    .size = sizeof(krylov_solver), .check = check, .open = open_solver, .close = close_solver, \
    .setup = setup, .solve = solve, .apply_jacobian = apply_jacobian,                          \
    .open_complex = open_complex, .setup_complex = setup_complex, .solve_complex = solve_complex

const pt_linear_solver_methods pt_matrix_gmres_solver = {
    .name = "GMRES", .needs_matrices = true, .costs = gmres_costs, SHARED_METHODS};
const pt_linear_solver_methods pt_matrix_free_solver = {
    .name = "matrix-free GMRES", .costs = gmres_costs, SHARED_METHODS};
const pt_linear_solver_methods pt_own_solver = {
    .name = "the user's solver", .costs = own_costs, SHARED_METHODS};
const pt_linear_solver_methods pt_split_solver = {
    .name = "GMRES around the stiff part", .costs = split_costs, SHARED_METHODS};
