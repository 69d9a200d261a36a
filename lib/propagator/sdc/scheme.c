/* On a very stiff mode a sweep multiplies the error by I - inverse(D) Q. The preconditioners LU
 * (Weiser) and MIN-SR-S (Caklovic, Lunet, Goetschel and Ruprecht) make that matrix nilpotent.
 * MIN-SR-NS does the same for Q - D, which governs modes that are not stiff.
 *
 * The small systems here are solved in quadruple precision and not by LAPACK, so that the
 * coefficients have the same bits on every processor. */
#include "propagator/sdc/scheme.h"

#include <string.h>

enum {
    /* From the guess of min_sr_s, Newton's method reaches rounding in under half of these. */
    NEWTON_STEPS = 20
};

/* A square matrix, with room for a right-hand side in the column after its last. */
typedef struct matrix {
    size_t order;
    pt_quad at[PT_MAX_NODES][PT_MAX_NODES + 1];
} matrix;

/* Gaussian elimination without pivoting, which leaves the factor U. */
static void eliminate(matrix *a)
{
    for (size_t k = 0; k < a->order; k++) {
        for (size_t i = k + 1; i < a->order; i++) {
            const pt_quad factor = a->at[i][k] / a->at[k][k];
            for (size_t j = k; j <= a->order; j++) {
                a->at[i][j] -= factor * a->at[k][j];
            }
        }
    }
}

static void solve(matrix *a, pt_quad *x)
{
    eliminate(a);
    for (size_t i = a->order; i-- > 0;) {
        x[i] = a->at[i][a->order];
        for (size_t j = i + 1; j < a->order; j++) {
            x[i] -= a->at[i][j] * x[j];
        }
        x[i] /= a->at[i][i];
    }
}

static matrix product(const matrix *a, const matrix *b)
{
    matrix result = {.order = a->order};
    for (size_t i = 0; i < a->order; i++) {
        for (size_t j = 0; j < a->order; j++) {
            for (size_t k = 0; k < a->order; k++) {
                result.at[i][j] += a->at[i][k] * b->at[k][j];
            }
        }
    }
    return result;
}

/* The transpose of Q, for the nodes from `first` on. */
static matrix transposed_q(const pt_nodes *nodes, size_t first)
{
    matrix result = {.order = nodes->count - first};
    for (size_t m = first; m < nodes->count; m++) {
        double row[PT_MAX_NODES];
        pt_nodes_integrate(nodes, 0, nodes->c[m], row);
        for (size_t j = first; j < nodes->count; j++) {
            result.at[j - first][m - first] = row[j];
        }
    }
    return result;
}

/* One step of Newton's method towards the x for which K = I - q diag(x) is nilpotent, that is, for
 * which the traces of all its powers vanish. */
static void approach_nilpotency(const matrix *q, pt_quad *x)
{
    const size_t n = q->order;
    matrix k = {.order = n};
    matrix power = {.order = n};
    matrix system = {.order = n};
    for (size_t i = 0; i < n; i++) {
        power.at[i][i] = 1;
        for (size_t j = 0; j < n; j++) {
            k.at[i][j] = (i == j) - q->at[i][j] * x[j];
        }
    }
    for (size_t p = 0; p < n; p++) {
        const matrix slopes = product(&power, q);
        power = product(&power, &k);
        for (size_t j = 0; j < n; j++) {
            system.at[p][j] = (pt_quad)(p + 1) * slopes.at[j][j];
            system.at[p][n] += power.at[j][j];
        }
    }
    pt_quad change[PT_MAX_NODES];
    solve(&system, change);
    for (size_t j = 0; j < n; j++) {
        x[j] += change[j];
    }
}

/* The broken line through the `count` points (x, y), continued beyond its ends. */
static pt_quad broken_line(size_t count, const pt_quad *x, const pt_quad *y, pt_quad at)
{
    size_t i = 0;
    while (i + 2 < count && x[i + 1] < at) {
        i++;
    }
    return count == 1 ? y[0] : y[i] + (y[i + 1] - y[i]) * (at - x[i]) / (x[i + 1] - x[i]);
}

/* Many diagonals are nilpotent, and the one that rises from node to node is wanted. Its ratio to
 * that of MIN-SR-NS changes little with the number of nodes, so each number gives the guess for the
 * next. */
static void min_sr_s(pt_sdc_scheme *scheme)
{
    const size_t first = scheme->first;
    pt_quad places[PT_MAX_NODES] = {0};
    pt_quad ratios[PT_MAX_NODES] = {1};
    for (size_t n = 1; first + n <= scheme->nodes.count; n++) {
        pt_nodes nodes;
        pt_nodes_init(&nodes, scheme->family, first + n);
        const matrix q = transposed_q(&nodes, first);
        pt_quad inverse[PT_MAX_NODES] = {0};
        for (size_t j = 0; j < n; j++) {
            const pt_quad c = nodes.c[first + j];
            inverse[j] =
                (pt_quad)nodes.count / c / broken_line(n > 1 ? n - 1 : 1, places, ratios, c);
        }
        for (size_t step = 0; step < NEWTON_STEPS; step++) {
            approach_nilpotency(&q, inverse);
        }
        for (size_t j = 0; j < n; j++) {
            places[j] = nodes.c[first + j];
            ratios[j] = (pt_quad)nodes.count / places[j] / inverse[j];
            scheme->d[0][first + j][first + j] = (double)(1 / inverse[j]);
        }
    }
}

static void lu(pt_sdc_scheme *scheme)
{
    matrix factor = transposed_q(&scheme->nodes, scheme->first);
    eliminate(&factor);
    for (size_t m = 0; m < factor.order; m++) {
        for (size_t j = 0; j <= m; j++) {
            scheme->d[0][scheme->first + m][scheme->first + j] = (double)factor.at[j][m];
        }
    }
}

static void euler(pt_sdc_scheme *scheme, size_t part, bool implicit)
{
    const pt_quad *c = scheme->nodes.c;
    for (size_t m = scheme->first; m < scheme->nodes.count; m++) {
        for (size_t j = scheme->first; j < m + implicit; j++) {
            scheme->d[part][m][j] =
                (double)(implicit ? c[j] - (j > 0 ? c[j - 1] : 0) : c[j + 1] - c[j]);
        }
    }
}

void pt_sdc_scheme_init(pt_sdc_scheme *scheme, pt_node_family family, size_t count,
                        pt_sdc_preconditioner preconditioner)
{
    memset(scheme, 0, sizeof *scheme);
    scheme->family = family;
    scheme->preconditioner = preconditioner;
    scheme->first = family == PT_NODES_LOBATTO;
    pt_nodes_init(&scheme->nodes, family, count);
    pt_nodes_integrate(&scheme->nodes, 0, 1, scheme->weights);
    for (size_t m = 0; m < count; m++) {
        pt_nodes_integrate(&scheme->nodes, 0, scheme->nodes.c[m], scheme->q[m]);
    }
    if (!pt_sdc_is_diagonal(scheme)) {
        euler(scheme, 1, false);
    }
    switch (preconditioner) {
    case PT_SDC_LU:
        lu(scheme);
        break;
    case PT_SDC_MIN_SR_S:
        min_sr_s(scheme);
        break;
    case PT_SDC_MIN_SR_NS:
        for (size_t m = 0; m < count; m++) {
            scheme->d[0][m][m] = (double)(scheme->nodes.c[m] / (pt_quad)count);
        }
        break;
    default:
        euler(scheme, 0, pt_sdc_is_implicit(scheme));
    }
}
