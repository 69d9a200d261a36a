/* Runs the demonstration and the examples of the moving window as a user would. */
#include <stdio.h>
#include <sys/wait.h>

#include "support/check.h"

static char output[16384];

static void run(const char *command, int code)
{
    char line[1024];
    snprintf(line, sizeof line, "'%s'/%s 2>&1", EXAMPLES, command);
    FILE *pipe = popen(line, "r"); /* NOLINT(cert-env33-c): the commands are this file's own */
    assert_non_null(pipe);
    output[fread(output, 1, sizeof output - 1, pipe)] = '\0';
    const int status = pclose(pipe);
    assert_true(WIFEXITED(status));
    assert_int_equal(WEXITSTATUS(status), code);
}

/* The number at `index` among those that follow `words` in the output. */
static double number_after(const char *words, size_t index)
{
    char *next = strstr(output, words);
    assert_non_null(next);
    next += strlen(words);
    for (size_t i = 0; i < index; i++) {
        strtod(next, &next);
    }
    char *end = NULL;
    const double number = strtod(next, &end);
    return end != next ? number : NAN;
}

TEST(the_demonstration_holds_every_jump_by_default)
{
    run("demo --span 50", 0);
    assert_between(number_after("largest jump", 0), 1e-16, 1e-9);
    assert_true(number_after("trusted time", 0) == 50);
    assert_true(number_after("measured time", 0) >= 0 && number_after("serial run", 0) > 0);
}

TEST(the_demonstration_follows_its_flags)
{
    run("demo --problem lorenz96 --span=32 --chunks 16 --workers 3 --criterion lipschitz "
        "--tolerance 1e-12",
        0);
    assert_non_null(strstr(output, "lorenz96 from t = 0 to 32, lipschitz criterion at 1e-12, 3 w"));
    assert_true(number_after("iterations K", 0) == 2);
    assert_true(number_after("trusted time", 0) < 16);
    run("demo --help", 0);
    assert_non_null(strstr(output, "--criterion"));
}

TEST(the_demonstration_refuses_what_it_does_not_understand)
{
    const char *commands[] = {"demo --span",
                              "demo --span 1x",
                              "demo --span nan",
                              "demo --span -1",
                              "demo --chunks 0",
                              "demo --chunks 1.5",
                              "demo --workers -1",
                              "demo --problem duck",
                              "demo --criterion psi",
                              "demo --spa 1",
                              "demo extra",
                              "demo --window=",
                              "demo --chunks 99999999999999999999"};
    for (size_t i = 0; i < COUNT(commands); i++) {
        run(commands[i], 2);
        assert_non_null(strstr(output, "it must be"));
    }
}

TEST(the_first_program_stays_on_the_attractor_within_the_default_tolerance)
{
    run("lorenz", 0);
    assert_between(number_after("x(1000) =", 0), -20, 20);
    assert_between(number_after("largest jump", 0), 0, 1e-10 * 60);
}

/* Lorenz and Emanuel (1998) give 2.3 and 3.6. On average, forcing balances dissipation. */
TEST(the_climate_of_lorenz96_is_the_published_one)
{
    run("climate", 0);
    const double mean = number_after("deviation:", 0);
    const double deviation = number_after("deviation:", 1);
    assert_near(mean, 2.3, 0.1);
    assert_near(deviation, 3.6, 0.1);
    assert_near(mean * mean + deviation * deviation, 8 * mean, 0.02);
}

TEST(the_flame_front_keeps_its_mean_and_saturates)
{
    run("kuramoto", 0);
    assert_near(number_after("largest jump:", 0), 0, 1e-10);
    assert_between(number_after("largest jump:", 1), 0.7, 2);
    assert_between(number_after("largest jump:", 2), 0, 1e-10 * 2 * sqrt(72));
}

/* The position is that of GSL's rk8pd, with tolerances of 1e-14. */
TEST(the_symplectic_stepper_runs_in_lanes_and_keeps_the_energy)
{
    run("symplectic", 0);
    assert_near(number_after("t = 2000:", 0), -0.215559, 1e-4);
    assert_near(number_after("t = 2000:", 1), 0.112434, 1e-4);
    assert_near(number_after("energy:", 0), 0, 1e-6);
    assert_true(number_after("stepper:", 0) > 4);
}

TEST(resuming_loses_nothing)
{
    run("resume", 0);
    assert_non_null(strstr(output, "cancelled"));
    assert_non_null(strstr(output, "a callback failed"));
    assert_non_null(strstr(output, "at t = 100: success"));
    assert_near(number_after("of the output:", 0), 0.5, 1e-9);
    assert_near(number_after("of the output:", 1), 0, 1e-8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_demonstration_holds_every_jump_by_default),
        cmocka_unit_test(the_demonstration_follows_its_flags),
        cmocka_unit_test(the_demonstration_refuses_what_it_does_not_understand),
        cmocka_unit_test(the_first_program_stays_on_the_attractor_within_the_default_tolerance),
        cmocka_unit_test(the_climate_of_lorenz96_is_the_published_one),
        cmocka_unit_test(the_flame_front_keeps_its_mean_and_saturates),
        cmocka_unit_test(the_symplectic_stepper_runs_in_lanes_and_keeps_the_energy),
        cmocka_unit_test(resuming_loses_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
