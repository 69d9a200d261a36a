/* Communicators from a session of MPI 4, in a program that calls MPI_Init late. The tests run in
 * order. */
#include "run.h"

#if MPI_VERSION >= 4

static MPI_Session session;
static MPI_Comm all;

static int open_session(void **state)
{
    (void)state;
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    MPI_Group group;
    MPI_Info info;
    MPI_Info_create(&info);
    MPI_Info_set(info, "thread_level", "MPI_THREAD_MULTIPLE");
    MPI_Session_init(info, MPI_ERRORS_ARE_FATAL, &session);
    MPI_Group_from_session_pset(session, "mpi://WORLD", &group);
    MPI_Comm_create_from_group(group, "test", MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &all);
    MPI_Group_free(&group);
    MPI_Info_free(&info);
    everyone = layout_split(all, 1);
    return 0;
}

static int close_session(void **state)
{
    (void)state;
    layout_free(&everyone);
    MPI_Comm_free(&all);
    return MPI_Session_finalize(&session);
}

/* The ranks share the chunks, and reach the final state of one process. */
static void assert_solves_over_ranks(test_run *run)
{
    test_run *local = run_make_local(run->plan, &alone);
    assert_ok(run_solve(local));
    assert_ok(paratime_solver_set_keep_states(run->setup.solver, true));
    assert_ok(run_solve(run));
    assert_same_bits(paratime_result_final_state(run->result),
                     paratime_result_final_state(local->result), run->dim);
    size_t elsewhere = 0;
    for (size_t n = 0; n < paratime_result_chunks(run->result); n++) {
        elsewhere += paratime_result_state(run->result, n) == NULL;
    }
    assert_true(elsewhere > 0);
    run_free(local);
}

TEST(every_call_takes_one_without_mpi_init)
{
    test_run *run = run_make_local((scenario){.window = 6, .workers = 2}, &everyone);
    paratime_solver *solver = run->setup.solver;
    assert_ok(paratime_solver_set_communicator(solver, all));
    assert_solves_over_ranks(run);
    assert_ok(paratime_solver_set_communicator_f(solver, MPI_Comm_c2f(all)));
    assert_solves_over_ranks(run);
    assert_ok(paratime_solver_set_space_time_communicators(solver, everyone.space, all));
    assert_solves_over_ranks(run);
    assert_ok(paratime_solver_set_space_time_communicators_f(solver, MPI_Comm_c2f(everyone.space),
                                                             MPI_Comm_c2f(all)));
    assert_solves_over_ranks(run);
    run_free(run);
    int initialised = 1;
    MPI_Initialized(&initialised);
    assert_false(initialised);
}

TEST(the_predefined_communicators_still_need_mpi_init)
{
    test_run *run = run_make_local((scenario){0}, &everyone);
    paratime_solver *solver = run->setup.solver;
    const char *const words = "MPI is not initialised";
    assert_refused(paratime_solver_set_communicator(solver, MPI_COMM_WORLD), words);
    assert_refused(paratime_solver_set_space_time_communicators(solver, MPI_COMM_SELF, all), words);
    run_free(run);
}

static int copy_attribute(MPI_Comm comm, int key, void *copies, void *in, void *out, int *kept)
{
    (void)comm, (void)key;
    ++*(int *)copies;
    *(void **)out = in;
    *kept = 1;
    return MPI_SUCCESS;
}

static int delete_attribute(MPI_Comm comm, int key, void *value, void *copies)
{
    (void)comm, (void)key, (void)value;
    --*(int *)copies;
    return MPI_SUCCESS;
}

TEST(a_solver_frees_its_duplicates)
{
    int copies = 0;
    int key = 0;
    MPI_Comm_create_keyval(copy_attribute, delete_attribute, &key, &copies);
    MPI_Comm_set_attr(everyone.time, key, NULL);
    test_run *run = run_make((scenario){0}, &everyone);
    assert_int_equal(copies, 1);
    run_free(run);
    assert_int_equal(copies, 0);
    MPI_Comm_delete_attr(everyone.time, key);
    MPI_Comm_free_keyval(&key);
}

TEST(it_serves_on_after_mpi_finalize)
{
    test_run *run = run_make((scenario){.window = 6}, &everyone);
    MPI_Init(NULL, NULL);
    assert_solves_over_ranks(run);
    MPI_Finalize();
    assert_solves_over_ranks(run);
    run_free(run);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_call_takes_one_without_mpi_init),
        cmocka_unit_test(the_predefined_communicators_still_need_mpi_init),
        cmocka_unit_test(a_solver_frees_its_duplicates),
        cmocka_unit_test(it_serves_on_after_mpi_finalize),
    };
    return cmocka_run_group_tests(tests, open_session, close_session);
}

#else

/* It is built with every MPI, but is a test only where there are sessions. */
int main(void)
{
    return EXIT_FAILURE;
}

#endif
