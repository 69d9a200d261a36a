#include <math.h>
#include <stdio.h>

#include "suite.h"

const char *const suite_column_names[SUITE_COLUMNS] = {"automatic", "given", "bad", "searched"};

static bool is_published(size_t index)
{
    return index < SUITE_PUBLISHED;
}

static bool is_for_tuning(size_t index)
{
    return !suite_is_held_out(index);
}

static bool is_any(size_t index)
{
    (void)index;
    return true;
}

/* The measured speeds in one column, for some of the problems. All is 0 if there are none. */
typedef struct group {
    size_t count;
    double mean, least, most;
} group;

static group gather(const suite_row *rows, bool (*belongs)(size_t index), size_t column)
{
    group found = {.least = INFINITY};
    double logs = 0;
    for (size_t i = 0; i < SUITE_PROBLEMS; i++) {
        const double speed = rows[i].speed[column];
        if (belongs(i) && speed > 0) {
            found.count++;
            logs += log(speed);
            found.least = fmin(found.least, speed);
            found.most = fmax(found.most, speed);
        }
    }
    found.mean = exp(logs / (double)found.count);
    return found.count > 0 ? found : (group){0};
}

static void print_means(const suite_row *rows, const char *name, bool (*belongs)(size_t index))
{
    printf("  %-10s %2zu", name, gather(rows, belongs, SUITE_GIVEN).count);
    for (size_t column = 0; column < SUITE_COLUMNS; column++) {
        const group found = gather(rows, belongs, column);
        if (found.count > 0) {
            printf(" %6.2f (%4.2f to %5.2f)", found.mean, found.least, found.most);
        } else {
            printf(" %6s%16s", "-", "");
        }
    }
    printf("\n");
}

void suite_print_target(const char *name, double target, double figure, const char *where)
{
    printf("  %-62s %3.1f: ", name, target);
    if (figure > 0) {
        printf("%s, %.2f", figure >= target ? "met" : "MISSED", figure);
        printf(where != NULL ? " (%s)\n" : "\n", where);
    } else {
        printf("not measured\n");
    }
}

/* The least of the figures that were measured, and its problem. */
typedef struct worst {
    double figure;
    const char *name;
} worst;

static void consider(worst *so_far, double figure, size_t index)
{
    if (figure > 0 && (so_far->name == NULL || figure < so_far->figure)) {
        *so_far = (worst){figure, suite_problems[index]->name};
    }
}

static void print_targets(const suite_row *rows)
{
    worst over_search = {0};
    worst over_serial = {0};
    for (size_t i = 0; i < SUITE_PROBLEMS; i++) {
        const double *speed = rows[i].speed;
        if (speed[SUITE_SEARCHED] > 0) {
            consider(&over_search, speed[SUITE_AUTOMATIC] / speed[SUITE_SEARCHED], i);
        }
        for (size_t column = 0; column < SUITE_COLUMNS && rows[i].serial_seconds >= 1e-3;
             column++) {
            consider(&over_serial, speed[column], i);
        }
    }
    const group five = gather(rows, is_published, SUITE_AUTOMATIC);
    printf("\nTargets, for two workers\n");
    suite_print_target("automatic, geometric mean of the published five", 4,
                       five.count == SUITE_PUBLISHED ? five.mean : 0, NULL);
    suite_print_target("automatic over searched, each problem", 0.7, over_search.figure,
                       over_search.name);
    suite_print_target("any coarse propagator, each run of at least a millisecond", 0.8,
                       over_serial.figure, over_serial.name);
}

void suite_summarise(const suite_row rows[SUITE_PROBLEMS])
{
    printf("\nGeometric means (and the range over the problems)\n  %-13s", "");
    for (size_t column = 0; column < SUITE_COLUMNS; column++) {
        printf("   %-20s", suite_column_names[column]);
    }
    printf("\n");
    print_means(rows, "published", is_published);
    print_means(rows, "tuning", is_for_tuning);
    print_means(rows, "held out", suite_is_held_out);
    print_means(rows, "all", is_any);
    print_targets(rows);
}
