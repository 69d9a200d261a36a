/* The mismatch sup |DF - DG| on Lorenz-63 over 0 <= t <= 1, as the whole grid is refined at fixed
 * xi and L, beside the leading term of Theorem 4.2. */
#include "trial.h"

static const double span = 1, xi = 10;
static const size_t coarse_steps = 4;

static void write_grid(const job *work, FILE *csv, const char *name, size_t chunks)
{
    const double h = span / (double)(chunks * coarse_steps) / xi;
    const paratime_tableau *tableau = paratime_tableau_find(name);
    paratime_propagator *fine = create_propagator(&lorenz63, (method){name, h});
    paratime_propagator *coarse = create_propagator(&lorenz63, (method){name, xi * h});
    paratime_problem *problem = NULL;
    check(model_create_problem(&problem, &lorenz63));

    double fine_norm = 0, coarse_norm = 0, measured = 0, mu = 0, nu = 0, theorem = 0;
    bool applies = false;
    check(paratime_chunk_norms(fine, coarse, work->pool, 0, span, lorenz63.u0, chunks, &fine_norm,
                               &coarse_norm, &measured));
    check(paratime_jacobian_bounds(problem, coarse, work->pool, 0, span, lorenz63.u0, chunks, &mu,
                                   &nu));
    check(paratime_mismatch_bound(tableau, tableau, h, xi, coarse_steps, mu, nu, &theorem));
    check(paratime_mismatch_applies(tableau, tableau, h, xi, coarse_steps, mu, &applies));

    const double mu_length = mu * span / (double)chunks;
    fprintf(csv, "%s,%.9g,%.6g,%.6g,%.6g,%.6g,%.6g,%d\n", name, h, mu, nu, mu_length, measured,
            theorem, applies);
    printf("%-6s %9.2e %7.3f %10.2e %12.2e%s\n", name, h, mu_length, measured, theorem,
           applies ? "" : "  (does not apply)");
    paratime_problem_destroy(problem);
    paratime_propagator_destroy(coarse);
    paratime_propagator_destroy(fine);
}

void write_mismatch(const job *work)
{
    static const char *const names[] = {"euler", "rk4"};
    FILE *csv = csv_open(work, "mismatch.csv", "method,h,mu,nu,mu_dT,mismatch,theorem,applies");
    puts("method         h   mu dT  |DF - DG|  Theorem 4.2");
    for (size_t i = 0; i < COUNT(names); i++) {
        for (size_t chunks = 25; chunks <= (work->quick ? 200 : 3200); chunks *= 2) {
            write_grid(work, csv, names[i], chunks);
        }
    }
    csv_close(csv, "mismatch.csv");
}
