/* The library before, during and after an MPI that allows no threads. The tests run in order. */
#include "run.h"

TEST(nothing_can_be_set_before_mpi_is_initialised)
{
    test_run *run = run_make_local((scenario){0}, &alone);
    paratime_solver *solver = run->setup.solver;
    const char *const words = "MPI is not initialised";
    assert_refused(paratime_solver_set_communicator(solver, MPI_COMM_WORLD), words);
    assert_refused(paratime_solver_set_communicator_f(solver, 0), words);
    assert_refused(
        paratime_solver_set_space_time_communicators(solver, MPI_COMM_SELF, MPI_COMM_WORLD), words);
    assert_refused(paratime_solver_set_space_time_communicators_f(solver, 0, 0), words);
    assert_ok(run_solve(run));
    run_free(run);
    int initialised = 1;
    MPI_Initialized(&initialised);
    assert_false(initialised);
}

TEST(a_pool_on_one_rank_is_refused_if_mpi_allows_no_threads)
{
    ranks_start(0, NULL, MPI_THREAD_SINGLE);
    test_run *run = run_make((scenario){.workers = world_rank == 1 ? 2 : 1}, &everyone);
    assert_all_refused(run_solve(run), "MPI_THREAD_FUNNELED (on rank 1)");
    assert_ok(paratime_solver_set_pool(run->setup.solver, NULL));
    assert_ok(run_solve(run));
    run_free(run);
}

TEST(a_solver_outlives_mpi_but_no_longer_solves)
{
    test_run *run = run_make((scenario){0}, &everyone);
    assert_ok(run_solve(run));
    ranks_finish(0);
    assert_true(paratime_result_final_time(run->result) == run->plan.t1);
    assert_refused(run_solve(run), "MPI has been finalised");
    assert_refused(paratime_solver_set_communicator(run->setup.solver, MPI_COMM_WORLD),
                   "MPI has been finalised");
    run_free(run);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_can_be_set_before_mpi_is_initialised),
        cmocka_unit_test(a_pool_on_one_rank_is_refused_if_mpi_allows_no_threads),
        cmocka_unit_test(a_solver_outlives_mpi_but_no_longer_solves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
