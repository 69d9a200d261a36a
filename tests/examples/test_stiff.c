/* Runs the stiff examples as a user would. CMake defines their paths. */
#include "support/stiff.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LINE = 256
};

typedef struct process {
    pid_t id;
    FILE *output;
} process;

/* `argument` may be NULL. The program's standard error goes to the descriptor `errors`. */
static process start(const char *path, const char *argument, int errors)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    const pid_t id = fork();
    if (id == 0) {
        dup2(ends[1], STDOUT_FILENO);
        dup2(errors, STDERR_FILENO);
        execl(path, path, argument, (char *)NULL);
        _exit(127);
    }
    assert_true(id > 0);
    close(ends[1]);
    return (process){id, fdopen(ends[0], "r")};
}

/* Keeps the first line of output, and checks the exit code. */
static void finish(process child, int code, char *line)
{
    const bool printed = fgets(line, LINE, child.output) != NULL;
    int status = 0;
    assert_int_equal(waitpid(child.id, &status, 0), child.id);
    fclose(child.output);
    assert_true(printed && WIFEXITED(status));
    assert_int_equal(WEXITSTATUS(status), code);
}

static void read_numbers_after(const char *line, const char *words, size_t count, double *values)
{
    char *next = strstr(line, words);
    assert_non_null(next);
    next += strlen(words);
    for (size_t i = 0; i < count; i++) {
        values[i] = strtod(next, &next);
    }
}

static void assert_prints_robertson(const char *path, const char *argument, char *line)
{
    double u[3];
    finish(start(path, argument, STDERR_FILENO), EXIT_SUCCESS, line);
    read_numbers_after(line, "(40) =", 3, u);
    for (size_t i = 0; i < 3; i++) {
        assert_near(u[i] / robertson_at_40[i], 1, 2e-9);
    }
}

TEST(robertson_prints_the_state_that_scipy_gives)
{
    char line[LINE];
    assert_prints_robertson(ROBERTSON, NULL, line);
}

TEST(cvode_prints_that_state_with_the_same_bits_on_any_workers)
{
#ifdef CVODE
    char alone[LINE];
    char shared[LINE];
    assert_prints_robertson(CVODE, "1", alone);
    assert_prints_robertson(CVODE, "3", shared);
    assert_string_equal(alone, shared);
#else
    skip();
#endif
}

TEST(fftw_gives_the_sum_of_the_sine_series_with_the_same_bits_on_any_workers)
{
#ifdef FFTW
    double line_sum = 0; /* the solution is the square of that on a line */
    for (int k = 1; k < 10; k += 2) {
        const double rate = 64 * 64 * (2 * cos(k * M_PI / 64) - 2);
        line_sum += 32 / pow(k * M_PI, 3) * sin(k * M_PI / 2) * exp(0.1 * rate);
    }
    char alone[LINE];
    char shared[LINE];
    double u = 0;
    finish(start(FFTW, "1", STDERR_FILENO), EXIT_SUCCESS, alone);
    finish(start(FFTW, "3", STDERR_FILENO), EXIT_SUCCESS, shared);
    assert_string_equal(alone, shared);
    read_numbers_after(alone, ") =", 1, &u);
    assert_near(u, line_sum * line_sum, 2e-6);
#else
    skip();
#endif
}

/* Fisher's front at x = 0, in closed form. */
static double front_at(double t)
{
    return pow(1 + exp(-5 * t / 6), -2);
}

TEST(reaction_diffusion_follows_the_exact_front)
{
    char line[LINE];
    double u = 0;
    finish(start(REACTION_DIFFUSION, "4000", STDERR_FILENO), EXIT_SUCCESS, line);
    read_numbers_after(line, "t = 2) =", 1, &u);
    assert_near(u, front_at(2), 1e-5);
}

TEST(allen_cahn_gives_the_mean_of_an_explicit_run_and_draws_it)
{
    const double rk4_mean = -0.5801113; /* from a separate program, with steps of 0.02 */
    char path[] = "allen-cahn-XXXXXX";
    char line[LINE];
    double mean = 0;
    FILE *picture = fdopen(mkstemp(path), "rb");
    assert_non_null(picture);
    finish(start(ALLEN_CAHN, path, STDERR_FILENO), EXIT_SUCCESS, line);
    unlink(path);
    read_numbers_after(line, "mean u =", 1, &mean);
    assert_near(mean, rk4_mean, 1e-4);
    assert_non_null(fgets(line, LINE, picture));
    assert_string_equal(line, "P5 396 96 255\n");
    fclose(picture);
}

TEST(a_terminal_gets_a_bar_and_an_interrupt_keeps_what_was_accepted)
{
    const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    if (terminal < 0 || grantpt(terminal) != 0 || unlockpt(terminal) != 0) {
        skip();
    }
    const int screen = open(ptsname(terminal), O_WRONLY | O_NOCTTY);
    const process child = start(REACTION_DIFFUSION, "20000", screen);
    close(screen);
    for (char shown = 0; shown != '%';) {
        assert_int_equal(read(terminal, &shown, 1), 1);
    }
    kill(child.id, SIGINT);

    char line[LINE];
    double t = 0;
    double u = 0;
    finish(child, EXIT_FAILURE, line);
    close(terminal);
    read_numbers_after(line, "t =", 1, &t);
    read_numbers_after(line, ") =", 1, &u);
    assert_between(t, 0.25, 1.75);
    assert_near(u, front_at(t), 1e-5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(robertson_prints_the_state_that_scipy_gives),
        cmocka_unit_test(cvode_prints_that_state_with_the_same_bits_on_any_workers),
        cmocka_unit_test(fftw_gives_the_sum_of_the_sine_series_with_the_same_bits_on_any_workers),
        cmocka_unit_test(reaction_diffusion_follows_the_exact_front),
        cmocka_unit_test(allen_cahn_gives_the_mean_of_an_explicit_run_and_draws_it),
        cmocka_unit_test(a_terminal_gets_a_bar_and_an_interrupt_keeps_what_was_accepted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
