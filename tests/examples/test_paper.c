/* Runs the paper's experiments in their quick mode, and reads the files that they write. */
#include <stdio.h>
#include <sys/wait.h>

#include "support/check.h"

enum {
    LINE = 256
};

/* The exit code of the program, whose output goes to a file; its first line, to `said`. */
static int run_paper(const char *arguments, char *said)
{
    char command[2048];
    snprintf(command, sizeof command, "'%s' %s >'%s.log' 2>&1", PAPER, arguments, RESULTS);
    const int status = system(command); /* NOLINT(cert-env33-c): the commands are this file's */
    FILE *log = fopen(RESULTS ".log", "r");
    assert_non_null(log);
    assert_non_null(fgets(said, LINE, log));
    fclose(log);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static FILE *open_csv(const char *name, char *header)
{
    char path[1024];
    snprintf(path, sizeof path, "%s/%s.csv", RESULTS, name);
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    assert_non_null(fgets(header, LINE, file));
    return file;
}

static size_t commas_before(const char *line, const char *end)
{
    size_t commas = 0;
    for (; line < end; line++) {
        commas += *line == ',';
    }
    return commas;
}

/* The largest number in `column` among the rows that begin with `key`. There must be one. */
static double cell(const char *name, const char *key, const char *column)
{
    char line[LINE + 1] = ",", heading[LINE];
    FILE *file = open_csv(name, line + 1);
    line[strlen(line) - 1] = ',';
    snprintf(heading, sizeof heading, ",%s,", column);
    assert_non_null(strstr(line, heading));
    const size_t index = commas_before(line, strstr(line, heading));

    double largest = NAN;
    while (fgets(line, LINE, file) != NULL) {
        if (strncmp(line, key, strlen(key)) == 0) {
            const char *field = line;
            for (size_t commas = 0; *field != '\0' && commas < index; field++) {
                commas += *field == ',';
            }
            largest = fmax(largest, strtod(field, NULL));
        }
    }
    fclose(file);
    assert_false(isnan(largest));
    return largest;
}

/* A cell of one of the three tables. */
static double entry(const char *table, const char *series, int chunks, const char *column)
{
    char key[LINE];
    snprintf(key, sizeof key, "%s,%d,", series, chunks);
    return cell(table, key, column);
}

static const struct {
    const char *name, *header;
    size_t rows;
} files[] = {
    {"table1", "scaling,criterion,N,T,K,ideal_speedup,model_speedup,error,coarse_error,", 56},
    {"table2", "scaling,criterion,N,T,K,ideal_speedup,model_speedup,W1,coarse_W1,", 28},
    {"table3", "scaling,criterion,N,T,K,ideal_speedup,model_speedup,W1,coarse_W1,", 12},
    {"residual", "dT,x,y,residual", 243},
    {"scaling", "series,xi,criterion,N,T,K,serial_work,", 64},
    {"mismatch", "method,h,mu,nu,mu_dT,mismatch,theorem,applies", 8},
    {"criteria", "window,criterion,N,T,K,solves_per_chunk,max_jump,trusted_time", 17},
    {"jumps", "window,criterion,t,jump", 7311},
    {"bias", "run,dT,mean_z,standard_error,K,", 7},
};

static int run_quick_mode(void **state)
{
    (void)state;
    char text[1024];
    for (size_t i = 0; i < COUNT(files); i++) {
        snprintf(text, sizeof text, "%s/%s.csv", RESULTS, files[i].name);
        remove(text);
    }
    return run_paper("--quick --output '" RESULTS "'", text);
}

TEST(every_file_is_a_full_rectangle_of_finite_values)
{
    for (size_t i = 0; i < COUNT(files); i++) {
        char line[LINE];
        FILE *file = open_csv(files[i].name, line);
        assert_memory_equal(line, files[i].header, strlen(files[i].header));
        const size_t commas = commas_before(line, strchr(line, '\n'));
        size_t rows = 0;
        for (; fgets(line, LINE, file) != NULL; rows++) {
            assert_int_equal(commas_before(line, strchr(line, '\n')), commas);
            assert_true(strstr(line, "nan") == NULL && strstr(line, "inf") == NULL);
        }
        fclose(file);
        assert_int_equal(rows, files[i].rows);
    }
}

/* From a separate serial program. A negative count is one that depends on rounding, and 0 one that
 * the quick mode leaves out. */
TEST(iteration_counts_are_those_of_an_independent_program)
{
    static const struct {
        const char *table, *series;
        int counts[7];
    } rows[] = {
        {"table1", "weak,update", {2, 4, 8, 8, 8, 8, 8}},
        {"table1", "weak,proximity", {2, 4, 6, 7, 7, 7, 7}},
        {"table1", "strong,update", {2, 2, 3, 5, 6, 8, 8}},
        {"table1", "strong,proximity", {1, 1, 2, 3, 5, 6, 7}},
        {"table2", "weak,update", {2, 4, 4, -6, -20, -54, -118}},
        {"table2", "weak,proximity", {2, 3, 3, 4, -12, -41, -104}},
        {"table2", "weak,lyapunov", {2, 3, 3, 3, 3, 3, 3}},
        {"table2", "weak,lipschitz", {2, 2, 2, 2, 2, 2, 2}},
        {"table3", "weak,lyapunov", {2, 3, 3}},
        {"table3", "weak,lipschitz", {2, 2, 2}},
    };
    for (size_t i = 0; i < COUNT(rows); i++) {
        for (int size = 0; size < 7 && rows[i].counts[size] != 0; size++) {
            const double count = rows[i].counts[size];
            assert_near(entry(rows[i].table, rows[i].series, 2 << size, "K"), fabs(count),
                        count < 0 ? -count / 4 : 0);
        }
    }
}

TEST(the_model_speedup_is_the_papers_s_column_and_the_ideal_one_is_not)
{
    static const double lyapunov[] = {1.31, 1.71, 2.82, 4.90, 8.34, 13.21, 18.86};
    for (int size = 0; size < 7; size++) {
        assert_near(entry("table2", "weak,lyapunov", 2 << size, "model_speedup"), lyapunov[size],
                    0.005);
    }
    assert_near(entry("table2", "weak,lipschitz", 128, "model_speedup"), 28.18, 0.005);
    assert_near(entry("table2", "weak,lipschitz", 128, "ideal_speedup"), 64, 0);
    assert_near(entry("table3", "weak,lipschitz", 8, "model_speedup"), 3.95, 0.005);
    assert_near(entry("table2", "weak,update", 128, "paper_K"), 112, 0);
    assert_near(entry("table2", "weak,lipschitz", 128, "paper_W1"), 0.157, 0);
}

/* The figures are from the authors' experiment records. */
TEST(distances_are_the_recorded_ones_before_chaos_takes_over)
{
    assert_near(entry("table2", "weak,update", 2, "W1"), 0, 0);
    assert_near(entry("table2", "weak,update", 2, "coarse_W1"), 4.97e-4, 1e-6);
    assert_near(entry("table2", "weak,update", 16, "coarse_W1"), 1.36, 0.01);
    assert_near(entry("table2", "weak,lyapunov", 16, "W1"), 1.37e-5, 1e-7);
    assert_near(entry("table2", "weak,lipschitz", 16, "W1"), 3.12e-2, 1e-4);
    assert_near(entry("table1", "strong,proximity", 16, "error"), 1.19e-11, 2e-13);
    assert_near(entry("table1", "weak,proximity", 128, "error"), 1.78e-12, 2e-13);
}

TEST(the_residual_is_that_of_serial_propagation)
{
    paratime_propagator *fine = make_model_rk(&lorenz63, "rk4", 1e-4);
    double exact[] = {2, 3, -14}, moved[] = {-13, 18, -14};
    assert_ok(paratime_propagate(fine, 0, 1, exact));
    assert_ok(paratime_propagate(fine, 0, 1, moved));
    paratime_propagator_destroy(fine);
    assert_near(cell("residual", "1,-13,18,", "residual"), distance(3, exact, moved), 1e-4);
    assert_near(cell("residual", "4,2,3,", "residual"), 0, 0);
}

TEST(serial_work_is_k_chunk_lengths)
{
    const char *key = "growing,100,lyapunov,32,8,";
    assert_near(cell("scaling", key, "serial_work"), cell("scaling", key, "K") * 8 / 32, 1e-12);
    assert_near(cell("scaling", "weak,100,lyapunov,8,", "K"), 3, 0);
    assert_between(cell("scaling", "weak,10,lyapunov,8,", "K"), 1, 2);
}

/* A chunk holds a fixed number of steps, so the mismatch is a local error. */
TEST(the_mismatch_falls_with_the_local_order_and_lies_below_the_theorem)
{
    const char *euler[] = {"euler,0.00025,", "euler,0.000125,"};
    const char *rk4[] = {"rk4,0.00025,", "rk4,0.000125,"};
    assert_near(cell("mismatch", euler[0], "mismatch") / cell("mismatch", euler[1], "mismatch"), 4,
                0.2);
    assert_near(cell("mismatch", rk4[0], "mismatch") / cell("mismatch", rk4[1], "mismatch"), 32, 2);
    assert_between(cell("mismatch", euler[1], "mismatch") / cell("mismatch", euler[1], "theorem"),
                   0.1, 1);
    assert_near(cell("mismatch", rk4[1], "mu"), 43.4, 0.1);
    assert_near(cell("mismatch", rk4[1], "applies"), 1, 0);
    assert_near(cell("mismatch", "rk4,0.001,", "applies"), 0, 0);
}

TEST(the_jump_criterion_holds_every_jump_and_the_weighted_stop_does_not)
{
    assert_between(cell("jumps", "moving,jump,", "jump"), 1e-12, 1e-9);
    assert_between(cell("jumps", "classic,jump,", "jump"), 1e-12, 1e-9);
    assert_between(cell("jumps", "classic,lipschitz,", "jump"), 1e-4, 1e-1);
    assert_between(cell("jumps", "whole,lipschitz,", "jump"), 1e-6, 1e-3);
    assert_between(cell("criteria", "moving,jump,", "solves_per_chunk"), 2, 2.5);
    assert_near(cell("criteria", "moving,jump,", "trusted_time"), 16, 0);
    assert_between(cell("criteria", "classic,lipschitz,", "trusted_time"), 1, 3);
    assert_near(cell("criteria", "classic,custom,", "K"), 2, 0);
}

/* The long-run means are 23.55 and 24.37; over T = 100 their standard error is near 0.15. */
TEST(two_batches_keep_the_coarse_bias_and_the_moving_window_removes_it)
{
    assert_near(cell("bias", "fine,", "mean_z"), 23.55, 0.4);
    assert_near(cell("bias", "moving-jump,", "mean_z"), 23.55, 0.4);
    assert_near(cell("bias", "coarse-only,", "mean_z"), 24.37, 0.4);
    assert_near(cell("bias", "two-batches,0.02,", "mean_z"), 24.37, 0.4);
    assert_near(cell("bias", "moving-jump,", "solves_per_chunk"), 6.7, 0.5);
}

TEST(the_command_line_is_strict)
{
    static const char *const refused[] = {
        "--quic",   "--quick=1", "extra",   "--only",      "--only table4",
        "--output", "--output=", "--only=", "--outputs x", "--output --quick"};
    char said[LINE];
    for (size_t i = 0; i < COUNT(refused); i++) {
        assert_int_equal(run_paper(refused[i], said), 2);
        assert_non_null(strstr(said, "it must be"));
    }
    assert_int_equal(run_paper("--help", said), 0);
    assert_non_null(strstr(said, "Usage"));
    assert_int_equal(run_paper("--quick --only=mismatch --output='" RESULTS "'", said), 0);
    assert_non_null(strstr(said, "mismatch"));
    assert_int_equal(run_paper("--output '" RESULTS "/missing/parent'", said), 1);
    assert_non_null(strstr(said, "cannot create"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_file_is_a_full_rectangle_of_finite_values),
        cmocka_unit_test(iteration_counts_are_those_of_an_independent_program),
        cmocka_unit_test(the_model_speedup_is_the_papers_s_column_and_the_ideal_one_is_not),
        cmocka_unit_test(distances_are_the_recorded_ones_before_chaos_takes_over),
        cmocka_unit_test(the_residual_is_that_of_serial_propagation),
        cmocka_unit_test(serial_work_is_k_chunk_lengths),
        cmocka_unit_test(the_mismatch_falls_with_the_local_order_and_lies_below_the_theorem),
        cmocka_unit_test(the_jump_criterion_holds_every_jump_and_the_weighted_stop_does_not),
        cmocka_unit_test(two_batches_keep_the_coarse_bias_and_the_moving_window_removes_it),
        cmocka_unit_test(the_command_line_is_strict),
    };
    return cmocka_run_group_tests(tests, run_quick_mode, NULL);
}
