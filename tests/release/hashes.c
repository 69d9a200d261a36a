/* Solves seeded random cases on all ranks, and prints a line for each. Its three fields, between
 * tabs, are the case's name, its tags, and a hash of each part of the answer.
 *
 * Arguments: the first seed, the number of cases, and "given" or "automatic" chunks and window.
 * It may call only what release 1.0 has. */
#include <inttypes.h>
#include <stdio.h>

#include <paratime/mpi.h>

#include "support/random_case.h"

typedef enum part {
    STATUS,
    FINAL_STATE,
    KEPT_STATES,
    JUMPS,
    ITERATIONS,
    CRITERION_VALUES,
    OUTPUT,
    PARTS
} part;

static int rank, ranks;

static paratime_status connect_world(paratime_solver *solver)
{
    return paratime_solver_set_communicator(solver, MPI_COMM_WORLD);
}

/* ---- Hashes. ---- */

/* The sign and payload of a NaN are the compiler's choice, so all NaNs count as one. */
static void add(uint64_t *hash, double value)
{
    *hash = hash_values(*hash, 1, &(double){isnan(value) ? NAN : value});
}

/* The hash does not depend on which rank holds which state. */
static uint64_t hash_kept_states(const paratime_result *result)
{
    const size_t count = paratime_result_chunks(result) + 1;
    uint64_t *hashes = test_calloc(count, sizeof *hashes);
    for (size_t n = 0; n < count; n++) {
        const double *state = paratime_result_state(result, n);
        hashes[n] = state != NULL ? hash_values(n, paratime_result_dim(result), state) : 0;
    }
    MPI_Allreduce(MPI_IN_PLACE, hashes, (int)count, MPI_UINT64_T, MPI_BOR, MPI_COMM_WORLD);
    uint64_t hash = 0;
    for (size_t n = 0; n < count; n++) {
        hash += hashes[n];
        add(&hash, paratime_result_time(result, n));
    }
    test_free(hashes);
    return hash;
}

static void hash_record(const solve_record *record, uint64_t hashes[PARTS])
{
    const paratime_result *result = record->result;
    add(&hashes[STATUS], record->status);
    add(&hashes[STATUS], paratime_result_stop_reason(result));
    add(&hashes[STATUS], (double)paratime_result_accepted_chunks(result));

    hashes[FINAL_STATE] =
        hash_values(0, paratime_result_dim(result), paratime_result_final_state(result));
    add(&hashes[FINAL_STATE], paratime_result_final_time(result));
    hashes[KEPT_STATES] = hash_kept_states(result);

    for (size_t n = 0; n <= paratime_result_chunks(result); n++) {
        add(&hashes[JUMPS], paratime_result_jump(result, n));
    }
    add(&hashes[JUMPS], paratime_result_max_jump(result));
    add(&hashes[JUMPS], paratime_result_trusted_time(result));

    hashes[CRITERION_VALUES] = record->monitor_hash;
    add(&hashes[CRITERION_VALUES], paratime_result_max_secant(result));
    add(&hashes[ITERATIONS], (double)paratime_result_fine_solves(result));
    add(&hashes[ITERATIONS], paratime_result_fallback_length(result));
    for (size_t k = 1; k <= paratime_result_iterations(result); k++) {
        add(&hashes[ITERATIONS], (double)paratime_result_window_chunks(result, k));
        add(&hashes[ITERATIONS], paratime_result_window_length(result, k));
        add(&hashes[CRITERION_VALUES], paratime_result_criterion_value(result, k));
        add(&hashes[CRITERION_VALUES], paratime_result_weight(result, k));
    }
    hashes[OUTPUT] = record->output_hash;

    /* So that a difference on any rank shows. */
    MPI_Allreduce(MPI_IN_PLACE, hashes, PARTS, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD);
}

static void print_hashes(const uint64_t hashes[PARTS])
{
    static const char *const names[PARTS] = {"status", "final-state", "kept-states",
                                             "jumps",  "iterations",  "criterion-values",
                                             "output"};
    for (part i = 0; i < PARTS; i++) {
        printf(" %s=%016" PRIx64, names[i], hashes[i]);
    }
}

/* ---- Tags, which say what kind of case it is. ---- */

static void tag_if(bool holds, const char *tag)
{
    if (holds) {
        printf(" %s", tag);
    }
}

static bool uses_unscaled_newton(const random_propagator *spec)
{
    return spec->kind == IMPLICIT && !spec->scaled;
}

static bool uses_scaled_newton(const random_propagator *spec)
{
    return spec->kind == IMPLICIT && spec->scaled;
}

static bool uses_differences(const random_propagator *spec)
{
    return spec->kind == IMPLICIT && !spec->system.analytic;
}

static void print_case_tags(const random_case *test)
{
    static const char *const kinds[] = {[EXPLICIT] = "explicit",
                                        [IMPLICIT] = "implicit",
                                        [ADAPTIVE] = "adaptive",
                                        [CUSTOM] = "custom"};
    static const char *const rules[] = {[JUMP] = "jump",
                                        [UPDATE] = "update",
                                        [PROXIMITY] = "proximity",
                                        [LYAPUNOV] = "lyapunov",
                                        [LOCAL_LYAPUNOV] = "local-lyapunov",
                                        [LIPSCHITZ] = "lipschitz",
                                        [MATRIX] = "matrix",
                                        [CUSTOM_RULE] = "custom"};
    const random_propagator *fine = &test->fine;
    const random_propagator *coarse = &test->coarse;
    printf("fine=%s coarse=%s", kinds[fine->kind], kinds[coarse->kind]);
    tag_if(fine->reduced, "fine=reduced");
    tag_if(coarse->reduced, "coarse=reduced");
    tag_if(uses_unscaled_newton(fine) || uses_unscaled_newton(coarse), "newton=unscaled");
    tag_if(uses_scaled_newton(fine) || uses_scaled_newton(coarse), "newton=scaled");
    tag_if(uses_differences(fine) || uses_differences(coarse), "newton=differences");
    printf(" criterion=%s", test->default_criterion ? "default" : rules[test->rule]);
    printf(" norm=%s", fine->own_norm ? "custom" : fine->scaled ? "scaled" : "euclidean");
    printf(" window=%s", test->window == 0 && test->chunks != PARATIME_AUTO   ? "classic"
                         : test->window == 0 || test->window == PARATIME_AUTO ? "automatic"
                                                                              : "given");
    tag_if(test->chunks == PARATIME_AUTO, "chunks=automatic");
    tag_if(test->guess_seed != 0, "guess");
}

static void print_run_tags(const placement *where, const solve_record *record)
{
    printf(" ranks=%d workers=%zu kernel=%s", ranks,
           where->pool != NULL ? paratime_pool_workers(where->pool) : 1, where->kernel);
    tag_if(where->batch, "batch");
    tag_if(where->contexts, "contexts");
    tag_if(record->outputs > 0, "output");
    printf(" status=%s", record->status == PARATIME_OK           ? "ok"
                         : record->status == PARATIME_ERR_BUDGET ? "budget"
                                                                 : "failed");
}

static void run_case(uint64_t seed, bool automatic)
{
    uint64_t rng = hash_values(seed, 2, (double[]){automatic, ranks});
    random_case *test = random_case_draw(&rng, automatic);
    test->default_criterion = random_bool(&rng, 0.1);
    placement where = placement_draw(&rng);
    where.connect = ranks > 1 ? connect_world : NULL;
    const bool output = random_bool(&rng, 0.5);
    const solve_record record = random_case_solve(test, &where, output, random_bool(&rng, 0.8));
    uint64_t hashes[PARTS] = {0};
    hash_record(&record, hashes);
    if (rank == 0) {
        printf("seed %" PRIu64 ", ranks=%d%s\t", seed, ranks, automatic ? ", automatic" : "");
        print_case_tags(test);
        print_run_tags(&where, &record);
        putchar('\t');
        print_hashes(hashes);
        putchar('\n');
        fflush(stdout);
    }
    paratime_result_destroy(record.result);
    random_case_finish(test);
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fprintf(stderr, "usage: %s FIRST_SEED CASES given|automatic\n", argv[0]);
        return EXIT_FAILURE;
    }
    /* Outside a suite, this makes a failed assertion print its message. */
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    int provided = 0;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    placement_start_pools(NULL);
    const uint64_t first = strtoull(argv[1], NULL, 10);
    const uint64_t cases = strtoull(argv[2], NULL, 10);
    for (uint64_t i = 0; i < cases; i++) {
        run_case(first + i, strcmp(argv[3], "automatic") == 0);
    }
    placement_stop_pools(NULL);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
