/* Failures while a stand-in is found and rehearsed with. The fixture's own settings allow none. */
#include "support/operations.h"

/* A fixture whose fine propagator is costly enough to be replaced. */
static fixture *create_with_stand_in(const char *fine, const char *coarse)
{
    const fixture_config config = {{fine, coarse}, 3,           DENSE,       JUMPS,
                                   .chunks = 6,    .window = 6, .workers = 1};
    fixture *fix = fixture_create(&config);
    level_handles *level = &fix->levels[FINE];
    paratime_propagator *costly = NULL;
    if (strcmp(fine, "custom") == 0) {
        assert_ok(paratime_propagator_set_cost(level->propagator, 1.0 / 24, 8));
    } else {
        assert_ok(strcmp(fine, "adaptive") == 0
                      ? paratime_propagator_create_adaptive(&costly, level->problem, level->tableau,
                                                            1e-14, 0)
                      : paratime_propagator_create_rk(&costly, level->problem,
                                                      paratime_tableau_find(fine), 1.0 / 600));
        paratime_solver_destroy(fix->solver);
        assert_ok(paratime_solver_create(&fix->solver, costly, fix->levels[COARSE].propagator));
        assert_ok(paratime_solver_set_chunks(fix->solver, config.chunks));
        paratime_propagator_destroy(costly);
    }
    assert_ok(paratime_solver_set_guess(fix->solver, NULL, NULL));
    return fix;
}

static const char *const pairs[][LEVELS] = {{"rk4", "heun"},
                                            {"sdirk2", "backward-euler"},
                                            {"custom", "euler"},
                                            {"custom", "custom"},
                                            {"adaptive", "heun"}};

TEST(a_refused_block_fails_the_prediction_and_nothing_else)
{
    for (size_t i = 0; i < COUNT(pairs); i++) {
        fixture *fix = create_with_stand_in(pairs[i][FINE], pairs[i][COARSE]);
        const uint64_t undisturbed = operation_hash(fix, PREDICT);
        uint64_t hash = 0;
        resources_inject_failures(true);
        RETRY(operation_run(fix, PREDICT, &hash));
        resources_inject_failures(false);
        assert_int_equal(hash, undisturbed);
        fixture_destroy(fix);
    }
}

typedef struct countdown {
    size_t calls, failing; /* the call that returns -1, from 1; 0 for none */
} countdown;

static int fail_one_call(fixture *fix, callback kind, level from)
{
    (void)kind, (void)from;
    countdown *self = fix->hook_data;
    return ++self->calls == self->failing ? -1 : 0;
}

TEST(a_callback_that_fails_once_is_not_taken_for_a_poor_stand_in)
{
    for (size_t i = 0; i < COUNT(pairs); i++) {
        fixture *fix = create_with_stand_in(pairs[i][FINE], pairs[i][COARSE]);
        countdown count = {0};
        fix->hook = fail_one_call;
        fix->hook_data = &count;
        operation_hash(fix, PREDICT);
        const size_t calls = count.calls;
        for (size_t call = 1; call <= calls; call += 1 + calls / 300) {
            count = (countdown){.failing = call};
            assert_fails(operation_run(fix, PREDICT, &(uint64_t){0}), PARATIME_ERR_CALLBACK, "");
            assert_int_equal(fix->contexts, 0);
        }
        fixture_destroy(fix);
    }
}

/* PARATIME_OK if the prediction fails for the callback. */
static paratime_status predict_with_fault(fixture *fix, size_t failing)
{
    fix->hook_data = &(countdown){.failing = failing};
    const paratime_status status = operation_run(fix, PREDICT, &(uint64_t){0});
    assert_int_not_equal(status, PARATIME_OK);
    return status == PARATIME_ERR_CALLBACK ? PARATIME_OK : status;
}

TEST(a_block_may_be_refused_while_a_failed_rehearsal_is_examined)
{
    fixture *fix = create_with_stand_in("rk4", "heun");
    countdown count = {0};
    fix->hook = fail_one_call;
    fix->hook_data = &count;
    operation_hash(fix, PREDICT);
    resources_inject_failures(true);
    RETRY(predict_with_fault(fix, count.calls - 40));
    fixture_destroy(fix);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_refused_block_fails_the_prediction_and_nothing_else,
                                  resources_teardown),
        cmocka_unit_test_teardown(a_callback_that_fails_once_is_not_taken_for_a_poor_stand_in,
                                  resources_teardown),
        cmocka_unit_test_teardown(a_block_may_be_refused_while_a_failed_rehearsal_is_examined,
                                  resources_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
