/* Figure 1: the residual |U_1 - F(U_0)| on Lorenz-63. U_1 is the true end of the first chunk, and
 * U_0 moves over the plane z = -14 through the true start.
 *
 * The equation is autonomous, so every point of the plane can be the guessed start of a chunk of
 * its own. One fine batch then maps them all, on every lane and worker. */
#include <math.h>

#include "progress.h"
#include "trial.h"

typedef struct section {
    size_t side; /* points along an edge; odd, so that the true start is one of them */
    double length;
    FILE *csv;
} section;

static const double half_width = 20;

/* Boundary 0 holds the true start, and boundaries 1 to side^2 the points. */
static int place_point(size_t n, double t, double *u, void *user)
{
    (void)t;
    const size_t side = ((const section *)user)->side;
    const size_t cell[] = {(n - 1) % side, (n - 1) / side};
    for (size_t i = 0; i < COUNT(cell); i++) {
        u[i] = lorenz63.u0[i] + half_width * (2 * (double)cell[i] / (double)(side - 1) - 1);
    }
    u[2] = lorenz63.u0[2];
    return 0;
}

static int write_residuals(const paratime_iterate *iterate, size_t *accepted, double *value,
                           void *user)
{
    (void)value;
    const section *plane = user;
    double exact[LORENZ63_DIM], start[LORENZ63_DIM], end[LORENZ63_DIM];
    check(paratime_iterate_copy_fine_end(iterate, 1, exact));
    for (size_t n = 1; n <= plane->side * plane->side; n++) {
        check(paratime_iterate_copy_start(iterate, n, start));
        check(paratime_iterate_copy_fine_end(iterate, n + 1, end));
        fprintf(plane->csv, "%g,%g,%g,%.6g\n", plane->length, start[0], start[1],
                hypot(hypot(end[0] - exact[0], end[1] - exact[1]), end[2] - exact[2]));
    }
    *accepted = paratime_iterate_chunks(iterate);
    return 0;
}

static void write_section(const job *work, section *plane)
{
    trial plan = lorenz63_trial;
    plan.chunks = plane->side * plane->side + 1;
    paratime_solver *solver = create_solver(work, &plan);
    paratime_criterion *writer = NULL;
    paratime_result *result = NULL;
    check(paratime_criterion_create_custom(&writer, 0, write_residuals, plane));
    check(paratime_solver_set_criterion(solver, writer));
    check(paratime_solver_set_guess(solver, place_point, plane));
    check(paratime_solve(solver, 0, plane->length * (double)plan.chunks, lorenz63.u0, &result));
    paratime_result_destroy(result);
    paratime_criterion_destroy(writer);
    paratime_solver_destroy(solver);
}

void write_residual(const job *work)
{
    static const double lengths[] = {0.25, 1, 4};
    section plane = {.side = work->quick ? 9 : 201,
                     .csv = csv_open(work, "residual.csv", "dT,x,y,residual")};
    progress bar = {0, lengths[COUNT(lengths) - 1], -1};
    for (size_t i = 0; i < COUNT(lengths); i++) {
        progress_draw(&bar, plane.length);
        plane.length = lengths[i];
        write_section(work, &plane);
    }
    progress_erase(&bar);
    printf("%zu sections of %zu x %zu points\n", COUNT(lengths), plane.side, plane.side);
    csv_close(plane.csv, "residual.csv");
}
