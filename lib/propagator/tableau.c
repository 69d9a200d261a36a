#include "propagator/tableau.h"

#include "base/float_env.h"
#include "base/memory.h"
#include "base/refcount.h"
#include "base/vector.h"
#include "propagator/nodes.h"
#include "propagator/tableau_order.h"

typedef struct pt_tableau_storage {
    paratime_tableau tableau;
    pt_refcount refs;
    double coefficients[];
} pt_tableau_storage;

static bool sums_to(size_t n, const double *terms, double target, double *sum)
{
    double size = 1;
    *sum = 0;
    for (size_t i = 0; i < n; i++) {
        *sum += terms[i];
        size += fabs(terms[i]);
    }
    return isfinite(size) && fabs(*sum - target) <= PT_TABLEAU_TOLERANCE * size;
}

static paratime_status check_weights(const char *caller, const char *name, size_t stages,
                                     const double *weights)
{
    PT_TRY(pt_check_finite(caller, name, stages, weights));
    double sum = 0;
    PT_REQUIRE_IN(caller, sums_to(stages, weights, 1, &sum),
                  "the weights %s sum to %.15g; they must sum to 1", name, sum);
    return PARATIME_OK;
}

static paratime_status check(const char *caller, const paratime_tableau *given)
{
    const size_t stages = given->stages;
    PT_REQUIRE_IN(caller, stages >= 1 && stages <= PT_MAX_STAGES,
                  "stages is %zu; it must be from 1 to %d", stages, PT_MAX_STAGES);
    PT_TRY(pt_check_finite(caller, "a", stages * stages, given->a));
    PT_TRY(check_weights(caller, "b", stages, given->b));
    PT_TRY(pt_check_finite(caller, "c", stages, given->c));
    for (size_t i = 0; i < stages; i++) {
        double sum = 0;
        PT_REQUIRE_IN(caller, sums_to(stages, &given->a[i * stages], given->c[i], &sum),
                      "row %zu of a sums to %.15g but c[%zu] is %.15g; they must agree (a is "
                      "row-major)",
                      i, sum, i, given->c[i]);
    }
    return PARATIME_OK;
}

/* Copies `n` values to `*next` and moves it past them. */
static const double *keep(size_t n, const double *values, double **next)
{
    double *copy = *next;
    pt_copy(n, values, copy);
    *next += n;
    return copy;
}

static paratime_status find_order(const paratime_tableau *tableau, bool embedded, size_t *order)
{
    pt_coefficients method = {.stages = tableau->stages};
    for (const paratime_tableau *half = tableau; half != NULL; half = half->nonstiff) {
        method.a[method.halves] = half->a;
        method.weights[method.halves++] = embedded ? half->b_embedded : half->b;
    }
    return pt_tableau_find_order(&method, order);
}

/* Copies the coefficients. An order of 0 is found from the order conditions. */
static paratime_status create(paratime_tableau **out, paratime_tableau tableau)
{
    const size_t stages = tableau.stages;
    if (tableau.order == 0) {
        PT_TRY(find_order(&tableau, false, &tableau.order));
    }
    if (tableau.b_embedded != NULL) {
        PT_TRY(find_order(&tableau, true, &tableau.embedded_order));
    }
    pt_tableau_storage *storage =
        pt_allocate(1, sizeof *storage + stages * (stages + 3) * sizeof(double), "a tableau");
    if (storage == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    double *next = storage->coefficients;
    tableau.name = "custom";
    tableau.a = keep(stages * stages, tableau.a, &next);
    tableau.b = keep(stages, tableau.b, &next);
    tableau.c = keep(stages, tableau.c, &next);
    if (tableau.b_embedded != NULL) {
        tableau.b_embedded = keep(stages, tableau.b_embedded, &next);
    }
    pt_tableau_retain(tableau.nonstiff);
    tableau.storage = storage;
    storage->tableau = tableau;
    *out = &storage->tableau;
    return PARATIME_OK;
}

paratime_status paratime_tableau_create(paratime_tableau **out, size_t stages, const double *a,
                                        const double *b, const double *c)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    const paratime_tableau given = {.stages = stages, .a = a, .b = b, .c = c};
    PT_TRY(check(__func__, &given));
    return create(out, given);
}

paratime_status paratime_tableau_create_embedded(paratime_tableau **out, size_t stages,
                                                 const double *a, const double *b, const double *c,
                                                 const double *b_embedded)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    const paratime_tableau given = {
        .stages = stages, .a = a, .b = b, .c = c, .b_embedded = b_embedded};
    PT_TRY(check(__func__, &given));
    PT_TRY(check_weights(__func__, "b_embedded", stages, b_embedded));
    size_t same = 0;
    while (same < stages && b[same] == b_embedded[same]) {
        same++;
    }
    PT_REQUIRE(same < stages, "b_embedded equals b; they must differ to estimate an error");
    return create(out, given);
}

paratime_status paratime_tableau_create_additive(paratime_tableau **out,
                                                 const paratime_tableau *stiff,
                                                 const paratime_tableau *nonstiff)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    PT_REQUIRE_POINTER(stiff);
    PT_REQUIRE_POINTER(nonstiff);
    PT_REQUIRE(stiff->nonstiff == NULL, "stiff is an additive pair already");
    PT_REQUIRE(!paratime_tableau_is_explicit(stiff) && pt_tableau_is_lower_triangular(stiff),
               "stiff must be diagonally implicit: zero above its diagonal, and not all along it");
    PT_REQUIRE(paratime_tableau_is_explicit(nonstiff), "nonstiff must be explicit");
    PT_REQUIRE(stiff->stages == nonstiff->stages,
               "stiff has %zu stages and nonstiff has %zu; they must have equally many",
               stiff->stages, nonstiff->stages);
    return create(out, (paratime_tableau){
                           .stages = stiff->stages,
                           .a = stiff->a,
                           .b = stiff->b,
                           .c = stiff->c,
                           .b_embedded = nonstiff->b_embedded != NULL ? stiff->b_embedded : NULL,
                           .nonstiff = nonstiff});
}

paratime_status paratime_tableau_create_collocation(paratime_tableau **out, const char *family,
                                                    size_t nodes)
{
    PT_HOLD_TRAPS();
    PT_CLEAR_OUT(out);
    pt_node_family kind = PT_NODES_GAUSS;
    PT_TRY(pt_nodes_check(__func__, family, nodes, &kind));
    pt_nodes rule;
    pt_nodes_init(&rule, kind, nodes);
    double a[PT_MAX_NODES * PT_MAX_NODES], b[PT_MAX_NODES], c[PT_MAX_NODES];
    for (size_t i = 0; i < nodes; i++) {
        pt_nodes_integrate(&rule, 0, rule.c[i], &a[i * nodes]);
        c[i] = (double)rule.c[i];
    }
    pt_nodes_integrate(&rule, 0, 1, b);
    const size_t order = 2 * nodes - (size_t)kind;
    return create(out, (paratime_tableau){.stages = nodes, .order = order, .a = a, .b = b, .c = c});
}

void pt_tableau_retain(const paratime_tableau *tableau)
{
    if (tableau != NULL && tableau->storage != NULL) {
        pt_retain(&tableau->storage->refs);
    }
}

void pt_tableau_release(const paratime_tableau *tableau)
{
    while (tableau != NULL && tableau->storage != NULL && pt_release(&tableau->storage->refs)) {
        pt_tableau_storage *storage = tableau->storage;
        tableau = tableau->nonstiff;
        free(storage);
    }
}

void paratime_tableau_destroy(paratime_tableau *tableau)
{
    pt_tableau_release(tableau);
}

size_t pt_tableau_first_outer_node(const paratime_tableau *tableau)
{
    size_t i = 0;
    while (i < tableau->stages && fabs(tableau->c[i] - 0.5) <= 0.5 + PT_TABLEAU_TOLERANCE) {
        i++;
    }
    return i;
}

bool pt_tableau_uses_stage(const paratime_tableau *tableau, size_t stage)
{
    bool used = tableau->b[stage] != 0;
    for (size_t i = 0; i < tableau->stages; i++) {
        used = used || tableau->a[i * tableau->stages + stage] != 0;
    }
    return used;
}

size_t pt_tableau_error_order(const paratime_tableau *tableau)
{
    if (tableau->b_embedded == NULL) {
        return tableau->stages + 1;
    }
    return tableau->b_low_order != NULL ? tableau->order
                                        : pt_size_min(tableau->order, tableau->embedded_order) + 1;
}

paratime_status pt_tableau_error_weights(const paratime_tableau *tableau, const double *weights,
                                         double **out)
{
    PT_NEW(*out, tableau->stages, "a tableau's weights");
    for (size_t j = 0; j < tableau->stages; j++) {
        (*out)[j] = tableau->b[j] - weights[j];
    }
    return PARATIME_OK;
}

uint64_t pt_tableau_fingerprint(const paratime_tableau *tableau)
{
    const size_t stages = tableau->stages;
    uint64_t hash = 0;
    for (const paratime_tableau *half = tableau; half != NULL; half = half->nonstiff) {
        hash = pt_hash(pt_hash(hash, stages * stages, half->a), stages, half->b);
    }
    return hash;
}

uint64_t pt_tableau_estimate_hash(uint64_t hash, const paratime_tableau *tableau)
{
    const double *nonstiff = paratime_tableau_b_embedded(tableau->nonstiff);
    hash = pt_hash(hash, tableau->b_embedded != NULL ? tableau->stages : 0, tableau->b_embedded);
    hash = pt_hash(hash, nonstiff != NULL ? tableau->stages : 0, nonstiff);
    return pt_hash(hash, tableau->b_low_order != NULL ? tableau->stages : 0, tableau->b_low_order);
}

/* Whether a_ij is zero for every j >= i + offset. */
static bool is_zero_from_diagonal(const paratime_tableau *tableau, size_t offset)
{
    for (size_t i = 0; i < tableau->stages; i++) {
        for (size_t j = i + offset; j < tableau->stages; j++) {
            if (tableau->a[i * tableau->stages + j] != 0) {
                return false;
            }
        }
    }
    return true;
}

bool pt_tableau_is_lower_triangular(const paratime_tableau *tableau)
{
    return is_zero_from_diagonal(tableau, 1);
}

bool paratime_tableau_is_explicit(const paratime_tableau *tableau)
{
    return tableau != NULL && is_zero_from_diagonal(tableau, 0);
}

const char *paratime_tableau_name(const paratime_tableau *tableau)
{
    return tableau != NULL ? tableau->name : NULL;
}

size_t paratime_tableau_stages(const paratime_tableau *tableau)
{
    return tableau != NULL ? tableau->stages : 0;
}

size_t paratime_tableau_order(const paratime_tableau *tableau)
{
    return tableau != NULL ? tableau->order : 0;
}

size_t paratime_tableau_embedded_order(const paratime_tableau *tableau)
{
    return tableau != NULL ? tableau->embedded_order : 0;
}

const double *paratime_tableau_a(const paratime_tableau *tableau)
{
    return tableau != NULL ? tableau->a : NULL;
}

const double *paratime_tableau_b(const paratime_tableau *tableau)
{
    return tableau != NULL ? tableau->b : NULL;
}

const double *paratime_tableau_c(const paratime_tableau *tableau)
{
    return tableau != NULL ? tableau->c : NULL;
}

const double *paratime_tableau_b_embedded(const paratime_tableau *tableau)
{
    return tableau != NULL ? tableau->b_embedded : NULL;
}

const paratime_tableau *paratime_tableau_nonstiff(const paratime_tableau *tableau)
{
    return tableau != NULL ? tableau->nonstiff : NULL;
}
