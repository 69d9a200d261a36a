/* Giving a solver its communicators, on five ranks. */
#include <pthread.h>

#include "run.h"

static const scenario with_output = {.interval = 0.07, .custom = true};

TEST(subcommunicators_solve_different_problems_at_once)
{
    MPI_Comm half = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, world_rank % 2, -world_rank, &half);
    layout where = layout_split(half, 1);
    test_run *run = run_make((scenario){.chunks = 7 + world_rank % 2, .interval = 0.1}, &where);
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    run_free(run);
    layout_free(&where);
    MPI_Comm_free(&half);
}

TEST(the_callers_communicator_may_be_freed_or_used_meanwhile)
{
    test_run *run = run_make_local(with_output, &everyone);
    MPI_Comm mine = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &mine);
    assert_ok(paratime_solver_set_communicator(run->setup.solver, mine));

    /* This would take any message that the solve sent there. */
    int received = -1;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, mine, &request);
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    MPI_Send(&world_rank, 1, MPI_INT, world_rank, 0, mine);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    assert_int_equal(received, world_rank);

    MPI_Comm_free(&mine);
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    run_free(run);
}

static int count_copy(MPI_Comm comm, int key, void *count, void *in, void *out, int *copied)
{
    (void)comm, (void)key;
    ++*(int *)count;
    *(void **)out = in;
    *copied = 1;
    return MPI_SUCCESS;
}

static int count_deletion(MPI_Comm comm, int key, void *value, void *count)
{
    (void)comm, (void)key, (void)value;
    --*(int *)count;
    return MPI_SUCCESS;
}

TEST(duplicates_are_freed_when_refused_replaced_or_destroyed)
{
    int duplicates = 0;
    int key = 0;
    MPI_Comm_create_keyval(count_copy, count_deletion, &key, &duplicates);
    MPI_Comm_set_attr(everyone.time, key, NULL);
    MPI_Comm_set_attr(everyone.space, key, NULL);
    test_run *run = run_make(with_output, &everyone);
    assert_int_equal(duplicates, 1);
    assert_all_refused(
        paratime_solver_set_space_time_communicators(world_rank == 3 ? NULL : run->setup.solver,
                                                     everyone.space, everyone.time),
        "solver is NULL (on rank 3)");
    assert_int_equal(duplicates, 1);
    assert_ok(paratime_solver_set_space_time_communicators(run->setup.solver, everyone.space,
                                                           everyone.time));
    assert_int_equal(duplicates, 2);
    run_free(run);
    assert_int_equal(duplicates, 0);
    MPI_Comm_delete_attr(everyone.time, key);
    MPI_Comm_delete_attr(everyone.space, key);
    MPI_Comm_free_keyval(&key);
}

TEST(comm_self_makes_a_solver_local_again)
{
    test_run *run = run_make(with_output, &everyone);
    assert_ok(paratime_solver_set_communicator(run->setup.solver, MPI_COMM_SELF));
    run->plan.t1 = 0.1 * (world_rank + 1);
    assert_ok(run_solve(run));
    assert_true(run->calls[OUTPUT] > 0);
    run_free(run);
}

TEST(fortran_handles_serve_as_well)
{
    test_run *run = run_make_local(with_output, &everyone);
    assert_ok(paratime_solver_set_communicator_f(run->setup.solver, MPI_Comm_c2f(everyone.time)));
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    assert_refused(
        paratime_solver_set_communicator_f(run->setup.solver, MPI_Comm_c2f(MPI_COMM_NULL)),
        "comm is MPI_COMM_NULL");
#ifdef OPEN_MPI
    assert_refused(paratime_solver_set_communicator_f(run->setup.solver, -5), "not a communicator");
#endif
    run_free(run);

    layout where = layout_split(MPI_COMM_WORLD, world_size);
    run = run_make_local(with_output, &where);
    assert_ok(paratime_solver_set_space_time_communicators_f(
        run->setup.solver, MPI_Comm_c2f(where.space), MPI_Comm_c2f(where.time)));
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    run_free(run);
    layout_free(&where);
}

TEST(a_communicator_that_cannot_serve_is_refused_and_changes_nothing)
{
    test_run *run = run_make(with_output, &everyone);
    paratime_solver *solver = run->setup.solver;
    assert_refused(paratime_solver_set_communicator(solver, MPI_COMM_NULL),
                   "comm is MPI_COMM_NULL");
    assert_all_refused(paratime_solver_set_space_time_communicators(
                           solver, world_rank == 2 ? MPI_COMM_NULL : MPI_COMM_SELF, MPI_COMM_WORLD),
                       "space is MPI_COMM_NULL");
    assert_all_refused(paratime_solver_set_space_time_communicators(
                           solver, MPI_COMM_WORLD, world_rank == 2 ? MPI_COMM_NULL : MPI_COMM_SELF),
                       "time is MPI_COMM_NULL");

    MPI_Comm half = MPI_COMM_NULL;
    MPI_Comm bridge = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, world_rank % 2, world_rank, &half);
    MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, 1 - world_rank % 2, 0, &bridge);
    assert_all_refused(paratime_solver_set_communicator(solver, bridge), "intercommunicator");
    MPI_Comm_free(&bridge);
    MPI_Comm_free(&half);

    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    run_free(run);
}

TEST(ranks_that_form_no_grid_are_all_told)
{
    test_run *run = run_make_local(with_output, &everyone);
    paratime_solver *solver = run->setup.solver;
    for (int parts = 2; parts < world_size; parts++) {
        layout ragged = layout_split(MPI_COMM_WORLD, parts);
        assert_all_refused(
            paratime_solver_set_space_time_communicators(solver, ragged.space, ragged.time),
            "do not form a grid");
        layout_free(&ragged);
    }
    assert_all_refused(
        paratime_solver_set_space_time_communicators(solver, MPI_COMM_WORLD, MPI_COMM_WORLD),
        "do not form a grid");
    run_free(run);
}

static int solve_again(size_t iteration, double accepted_time, double value, void *user)
{
    (void)iteration, (void)accepted_time, (void)value;
    test_run *run = user;
    paratime_result *result = NULL;
    run->calls[MONITOR]++;
    assert_refused(paratime_solve(run->setup.solver, 0, 1, run->u0, &result), "in use");
    return 0;
}

TEST(a_second_solve_on_a_busy_communicator_is_refused)
{
    test_run *run = run_make(with_output, &everyone);
    assert_ok(paratime_solver_set_monitor(run->setup.solver, solve_again, run));
    assert_ok(run_solve(run));
    assert_true(run->calls[MONITOR] > 1);
    run_free(run);
}

static void *call_from_aside(void *data)
{
    test_run *run = data;
    assert_refused(run_connect(run), "only the thread that initialised MPI");
    assert_refused(run_solve(run), "only the thread that initialised MPI");
    return NULL;
}

TEST(another_thread_is_refused_when_mpi_is_funnelled)
{
    test_run *run = run_make(with_output, &everyone);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, call_from_aside, run), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(assert_as_threaded(run), PARATIME_OK);
    run_free(run);
}

static int reductions_left = -1;

/* Through MPI's profiling interface, a reduction that fails on every rank. */
int MPI_Allreduce(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm)
{
    if (reductions_left >= 0 && reductions_left-- == 0) {
        MPI_Comm_call_errhandler(comm, MPI_ERR_INTERN);
        return MPI_ERR_INTERN;
    }
    return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

TEST(a_failure_of_mpi_itself_is_a_status_and_accepts_nothing_unchecked)
{
    test_run *run =
        run_make_local((scenario){.custom = true, .criterion = EXACT, .chunks = 5}, &everyone);
    int failures = 0;
    for (bool came = true; came; failures += came) {
        assert_ok(run_connect(run));
        reductions_left = failures;
        const paratime_status status = run_solve(run);
        came = reductions_left < 0;
        reductions_left = -1;
        assert_fails(status, came ? PARATIME_ERR_SYSTEM : PARATIME_OK,
                     came ? "communication between the ranks failed" : NULL);
        assert_true(paratime_result_accepted_chunks(run->result) <=
                    paratime_result_iterations(run->result));
    }
    assert_true(failures > 20);
    run_free(run);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(subcommunicators_solve_different_problems_at_once),
        cmocka_unit_test(the_callers_communicator_may_be_freed_or_used_meanwhile),
        cmocka_unit_test(duplicates_are_freed_when_refused_replaced_or_destroyed),
        cmocka_unit_test(comm_self_makes_a_solver_local_again),
        cmocka_unit_test(fortran_handles_serve_as_well),
        cmocka_unit_test(a_communicator_that_cannot_serve_is_refused_and_changes_nothing),
        cmocka_unit_test(ranks_that_form_no_grid_are_all_told),
        cmocka_unit_test(a_second_solve_on_a_busy_communicator_is_refused),
        cmocka_unit_test(another_thread_is_refused_when_mpi_is_funnelled),
        cmocka_unit_test(a_failure_of_mpi_itself_is_a_status_and_accepts_nothing_unchecked),
    };
    ranks_start(argc, argv, MPI_THREAD_FUNNELED);
    return ranks_finish(cmocka_run_group_tests(tests, NULL, NULL));
}
