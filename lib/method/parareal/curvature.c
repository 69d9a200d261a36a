#include "method/parareal/curvature.h"

/* A remainder below this fraction of the move may be the error of the differences behind J_n. */
static const double least_remainder = 1e-5;

void pt_curvature_update(pt_curvature *curvature, const pt_scaled_space *space,
                         const pt_chunk_view *view, const double *columns, bool follows)
{
    if (follows) {
        pt_copy(space->dim, curvature->mismatch, curvature->remainder);
    }
    pt_space_difference(space, view->end, view->coarse_end, curvature->mismatch);
    curvature->known = false;
    if (follows) {
        pt_space_difference(space, view->previous_start, view->start, curvature->move);
        pt_add_multiple(space->dim, -1, curvature->mismatch, curvature->remainder);
        pt_space_combine(space, columns, space->dim, curvature->move, -1, curvature->remainder);
        const double length = pt_space_norm(space, curvature->move);
        curvature->known =
            length > 0 && pt_space_norm(space, curvature->remainder) > least_remainder * length;
    }
}

bool pt_curvature_refine(const pt_curvature *curvature, const pt_scaled_space *space,
                         const double *change, double *term)
{
    if (!curvature->known) {
        return true;
    }
    const double length = pt_space_norm(space, curvature->move);
    const double ratio = pt_space_norm(space, change) / length;
    if (ratio * ratio * pt_space_norm(space, curvature->remainder) > pt_space_norm(space, term)) {
        return false;
    }
    double along = 0;
    pt_space_project(space, curvature->move, 1, change, &along);
    along = along / length / length;
    pt_add_multiple(space->dim, along * along, curvature->remainder, term);
    return true;
}
