/* The order of a Runge-Kutta method, from one condition for each rooted tree: the weights times
 * the tree's stage vector must equal one over its density. For an additive pair, each node
 * of a tree belongs to one half or the other, and every such colouring is a condition. */
#include "propagator/tableau_order.h"

#include "base/memory.h"
#include "base/vector.h"

enum {
    MAX_ORDER = 10,
    MAX_ADDITIVE_ORDER = 6, /* which needs 601 trees, whatever the colour of their roots */
    MAX_TREES = 1205,       /* with up to MAX_ORDER nodes */
};

typedef struct tree {
    size_t nodes;
    size_t last_branch; /* the highest among the subtrees at the root; see `graft` */
    double density;
} tree;

typedef struct forest {
    pt_coefficients method;
    size_t count;
    tree trees[MAX_TREES];
    double vectors[]; /* `stages` values for each tree */
} forest;

/* Adds the tree that has one more subtree at the root of `trunk`. `branch` is that subtree's index
 * times the number of halves, plus the half to which its root belongs. */
static void graft(forest *grown, size_t trunk, size_t branch)
{
    const size_t stages = grown->method.stages;
    const size_t child = branch / grown->method.halves;
    const double *a = grown->method.a[branch % grown->method.halves];
    const tree *t = &grown->trees[trunk];
    const tree *c = &grown->trees[child];
    const size_t nodes = t->nodes + c->nodes;
    for (size_t i = 0; i < stages; i++) {
        double sum = 0;
        for (size_t j = 0; j < stages; j++) {
            sum += a[i * stages + j] * grown->vectors[child * stages + j];
        }
        grown->vectors[grown->count * stages + i] = grown->vectors[trunk * stages + i] * sum;
    }
    grown->trees[grown->count++] =
        (tree){nodes, branch, t->density / (double)t->nodes * c->density * (double)nodes};
}

/* Subtrees are grafted in rising order of index, so each tree is made once. */
static void add_trees(forest *grown, size_t nodes)
{
    const size_t halves = grown->method.halves;
    const size_t smaller = grown->count;
    for (size_t trunk = 0; trunk < smaller; trunk++) {
        for (size_t branch = grown->trees[trunk].last_branch; branch < smaller * halves; branch++) {
            if (grown->trees[trunk].nodes + grown->trees[branch / halves].nodes == nodes) {
                graft(grown, trunk, branch);
            }
        }
    }
}

static bool conditions_hold(const forest *grown, size_t first, const double *weights)
{
    for (size_t t = first; t < grown->count; t++) {
        const double target = 1 / grown->trees[t].density;
        double sum = 0;
        double size = target;
        for (size_t i = 0; i < grown->method.stages; i++) {
            const double term = weights[i] * grown->vectors[t * grown->method.stages + i];
            sum += term;
            size += fabs(term);
        }
        if (!(fabs(sum - target) <= (double)grown->trees[t].nodes * PT_TABLEAU_TOLERANCE * size)) {
            return false;
        }
    }
    return true;
}

paratime_status pt_tableau_find_order(const pt_coefficients *method, size_t *order)
{
    const size_t stages = method->stages;
    const bool additive = method->halves == 2;
    forest *grown =
        pt_allocate(1, sizeof *grown + stages * MAX_TREES * sizeof(double), "order conditions");
    if (grown == NULL) {
        return PARATIME_ERR_MEMORY;
    }
    grown->method = *method;
    grown->trees[grown->count++] = (tree){.nodes = 1, .density = 1};
    for (size_t i = 0; i < stages; i++) {
        grown->vectors[i] = 1;
    }
    for (*order = 1; *order < (additive ? MAX_ADDITIVE_ORDER : MAX_ORDER); ++*order) {
        const size_t first = grown->count;
        add_trees(grown, *order + 1);
        if (!conditions_hold(grown, first, method->weights[0]) ||
            (additive && !conditions_hold(grown, first, method->weights[1]))) {
            break;
        }
    }
    free(grown);
    return PARATIME_OK;
}
