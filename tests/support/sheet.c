#include "support/sheet.h"

/* Writes the columns of row i, the diagonal last, and returns how many there are. */
static size_t stencil(size_t side, size_t i, size_t *columns)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): there is no row i unless side > 0 */
    const bool exists[] = {i % side + 1 < side, i >= side, i + side<side * side, i % side> 0, true};
    const size_t neighbours[] = {i + 1, i - side, i + side, i - 1, i};
    size_t count = 0;
    for (size_t k = 0; k < COUNT(exists); k++) {
        if (exists[k]) {
            columns[count++] = neighbours[k];
        }
    }
    return count;
}

static double coupling(const sheet *self)
{
    return self->diffusion * (double)((self->side + 1) * (self->side + 1));
}

static double reaction_slope(const sheet *self, double u)
{
    return self->split ? 0 : 1 - 3 * u * u;
}

static double entry(const sheet *self, const double *u, size_t i, size_t j)
{
    return i == j ? reaction_slope(self, u[i]) - 4 * coupling(self) : coupling(self);
}

static int finish(const sheet *self, sheet_callback callback, double *output)
{
    if (self->failing == callback && self->code == 0) {
        output[0] = NAN;
    }
    return self->failing == callback ? self->code : 0;
}

static void diffuse(const sheet *self, const double *v, double *result)
{
    const size_t n = self->side;
    for (size_t y = 0, i = 0; y < n; y++) {
        for (size_t x = 0; x < n; x++, i++) {
            const double sum = (x > 0 ? v[i - 1] : 0) + (x + 1 < n ? v[i + 1] : 0) +
                               (y > 0 ? v[i - n] : 0) + (y + 1 < n ? v[i + n] : 0);
            result[i] = coupling(self) * (sum - 4 * v[i]);
        }
    }
}

int sheet_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const sheet *self = user;
    diffuse(self, u, dudt);
    for (size_t i = 0; i < self->side * self->side; i++) {
        dudt[i] += u[i] - u[i] * u[i] * u[i];
    }
    return 0;
}

static int diffusion(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    diffuse(user, u, dudt);
    return 0;
}

static int reaction(double t, const double *u, double *dudt, void *user)
{
    (void)t;
    const sheet *self = user;
    for (size_t i = 0; i < self->side * self->side; i++) {
        dudt[i] = u[i] - u[i] * u[i] * u[i];
    }
    return 0;
}

int sheet_product(double t, const double *u, const double *v, double *product, void *user)
{
    (void)t;
    const sheet *self = user;
    diffuse(self, v, product);
    for (size_t i = 0; i < self->side * self->side; i++) {
        product[i] += reaction_slope(self, u[i]) * v[i];
    }
    return finish(self, SHEET_PRODUCT, product);
}

int sheet_jacobian(double t, const double *u, double *values, void *user)
{
    (void)t;
    const sheet *self = user;
    for (size_t i = 0; i < self->side * self->side; i++) {
        size_t columns[5];
        const size_t count = stencil(self->side, i, columns);
        for (size_t k = 0; k < count; k++) {
            *values++ = entry(self, u, i, columns[k]);
        }
    }
    return 0;
}

static int jacobi(double t, const double *u, double gamma, const double *b, double *x, void *user)
{
    (void)t;
    const sheet *self = user;
    for (size_t i = 0; i < self->side * self->side; i++) {
        x[i] = b[i] / (1 - gamma * entry(self, u, i, i));
    }
    return finish(self, SHEET_SOLVE, x);
}

/* Row i of the band, indexed by column. */
static double *band_row(const sheet *self, size_t i)
{
    return self->factors + self->side + 2 * self->side * i;
}

static size_t factor_count(const sheet *self)
{
    return self->side * self->side * (2 * self->side + 1);
}

int sheet_setup(double t, const double *u, double gamma, void *user)
{
    (void)t;
    const sheet *self = user;
    memset(self->factors, 0, factor_count(self) * sizeof *self->factors);
    for (size_t i = 0; i < self->side * self->side; i++) {
        double *row = band_row(self, i);
        size_t columns[5];
        for (size_t k = stencil(self->side, i, columns); k-- > 0;) {
            row[columns[k]] = (columns[k] == i) - gamma * entry(self, u, i, columns[k]);
        }
        for (size_t k = i > self->side ? i - self->side : 0; k < i; k++) {
            const double *above = band_row(self, k);
            row[k] /= above[k];
            for (size_t j = k + 1; j <= k + self->side; j++) {
                row[j] -= row[k] * above[j];
            }
        }
    }
    return self->failing == SHEET_SETUP ? self->code : 0;
}

int sheet_solve(double t, const double *u, double gamma, const double *b, double *x, void *user)
{
    (void)t, (void)u, (void)gamma;
    const sheet *self = user;
    const size_t dim = self->side * self->side;
    for (size_t i = 0; i < dim; i++) {
        double sum = b[i];
        for (size_t j = i > self->side ? i - self->side : 0; j < i; j++) {
            sum -= band_row(self, i)[j] * x[j];
        }
        x[i] = sum;
    }
    for (size_t i = dim; i-- > 0;) {
        double sum = x[i];
        for (size_t j = i + 1; j < dim && j <= i + self->side; j++) {
            sum -= band_row(self, i)[j] * x[j];
        }
        x[i] = sum / band_row(self, i)[i];
    }
    return finish(self, SHEET_SOLVE, x);
}

static void *create_context(void *user)
{
    sheet *self = test_malloc(sizeof *self + factor_count(user) * sizeof(double));
    *self = *(const sheet *)user;
    self->factors = (double *)(self + 1);
    return self;
}

static void destroy_context(void *context, void *user)
{
    (void)user;
    test_free(context);
}

void sheet_pattern(size_t side, size_t *starts, size_t *columns)
{
    starts[0] = 0;
    for (size_t i = 0; i < side * side; i++) {
        starts[i + 1] = starts[i] + stencil(side, i, columns + starts[i]);
    }
}

static void set_pattern(paratime_problem *problem, size_t side, paratime_jacobian_fn fn)
{
    size_t *starts = test_malloc((6 * side * side + 1) * sizeof *starts);
    size_t *columns = starts + side * side + 1;
    sheet_pattern(side, starts, columns);
    assert_ok(paratime_problem_set_sparse_jacobian(problem, starts, columns, fn));
    test_free(starts);
}

paratime_problem *make_sheet(sheet *equations, sheet_solver solver)
{
    const size_t side = equations->side;
    paratime_problem *problem = NULL;
    assert_ok(
        equations->split
            ? paratime_problem_create_split(&problem, side * side, diffusion, reaction, equations)
            : paratime_problem_create(&problem, side * side, sheet_rhs, equations));
    assert_ok(paratime_problem_set_constant_jacobian(problem, equations->split));
    if (solver == SHEET_BANDED) {
        assert_ok(paratime_problem_set_banded_jacobian(problem, side, side, NULL));
    } else if (solver <= SHEET_SPARSE_GMRES) {
        set_pattern(problem, side, solver != SHEET_SPARSE_DIFFERENCES ? sheet_jacobian : NULL);
    } else if (solver <= SHEET_PRODUCT_DIFFERENCES) {
        assert_ok(paratime_problem_set_matrix_free(problem, solver == SHEET_PRODUCTS ? sheet_product
                                                                                     : NULL));
    } else {
        assert_ok(paratime_problem_set_context(problem, create_context, destroy_context));
        assert_ok((solver == SHEET_OWN_SOLVER
                       ? paratime_problem_set_linear_solver
                       : paratime_problem_set_preconditioner)(problem, sheet_setup, sheet_solve));
    }
    if (solver == SHEET_SPARSE_GMRES) {
        assert_ok(paratime_problem_set_preconditioner(problem, NULL, jacobi));
    }
    return problem;
}

void sheet_start(const sheet *equations, double *u)
{
    const size_t side = equations->side;
    for (size_t row = 1; row <= side; row++) {
        for (size_t column = 1; column <= side; column++) {
            const double x = M_PI * (double)column / (double)(side + 1);
            const double y = M_PI * (double)row / (double)(side + 1);
            *u++ = 0.5 * sin(x) * sin(y) + 0.3 * sin(3 * x) * sin(2 * y);
        }
    }
}
