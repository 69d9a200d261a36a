#include <pthread.h>
#include <stdio.h>

#include "support/check.h"

TEST(each_status_has_a_text_of_its_own)
{
    for (int a = PARATIME_OK; a <= PARATIME_ERR_CANCELLED + 1; a++) {
        for (int b = PARATIME_OK; b < a; b++) {
            assert_string_not_equal(paratime_status_string((paratime_status)a),
                                    paratime_status_string((paratime_status)b));
        }
    }
}

static void *fail_elsewhere(void *was_empty)
{
    *(bool *)was_empty = paratime_error_message()[0] == '\0';
    paratime_pool_create(NULL, 1);
    return NULL;
}

TEST(each_thread_has_its_own_message)
{
    paratime_problem *problem = NULL;
    assert_refused(paratime_problem_create(&problem, 0, lorenz63.rhs, NULL), "dim is 0");
    bool was_empty = false;
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, fail_elsewhere, &was_empty), 0);
    pthread_join(thread, NULL);
    assert_true(was_empty);
    assert_non_null(strstr(paratime_error_message(), "paratime_problem_create: dim is 0"));
}

TEST(the_forms_of_the_version_agree)
{
    const int number = paratime_version_number();
    char text[40];
    snprintf(text, sizeof text, "%d.%d.%d", number / 10000, number / 100 % 100, number % 100);
    assert_string_equal(paratime_version_string(), text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_status_has_a_text_of_its_own),
        cmocka_unit_test(each_thread_has_its_own_message),
        cmocka_unit_test(the_forms_of_the_version_agree),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
