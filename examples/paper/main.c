/* The command line. docs/paper.md and docs/criteria.md discuss the results. */
#include <string.h>

#include "paper.h"

static const struct {
    const char *name;
    void (*write)(const job *work);
    const char *summary;
} parts[] = {
    {"table1", write_table1, "the logistic equation, strong and weak scaling"},
    {"table2", write_table2, "Lorenz-63, strong and weak scaling"},
    {"table3", write_table3, "Lorenz-96, strong and weak scaling"},
    {"residual", write_residual, "a cross-section of the residual (Figure 1)"},
    {"scaling", write_scaling, "K and K dT against T and N (Figures 2 and 3)"},
    {"mismatch", write_mismatch, "|DF - DG| against h, and Theorem 4.2"},
    {"jumps", write_jumps, "the cost and the jumps of each criterion"},
    {"bias", write_bias, "mean z of Lorenz-63 with a biased coarse propagator"},
};

static _Noreturn void show_help(void)
{
    puts("Usage: paper [OPTION]...\n"
         "Runs the experiments of \"Finite-Time Convergence Guarantees for Time-Parallel\n"
         "Methods\" (arXiv:2604.00855) on every CPU, and writes the results as CSV.\n"
         "\n"
         "  --output DIR  where the files go; its parent must exist (default paper-results)\n"
         "  --quick       fewer and shorter runs\n"
         "  --only PART   this part alone; may be repeated (default: all)\n"
         "  --help        show this text\n"
         "\n"
         "Parts:");
    for (size_t i = 0; i < COUNT(parts); i++) {
        printf("  %-12s  %s\n", parts[i].name, parts[i].summary);
    }
    exit(EXIT_SUCCESS);
}

static _Noreturn void refuse(const char *what, const char *given, const char *wanted)
{
    fprintf(stderr, "paper: %s is \"%s\"; it must be %s (see --help)\n", what, given, wanted);
    exit(2);
}

/* The value in "FLAG=VALUE" or "FLAG VALUE", which moves `*at` on; NULL for another flag. */
static const char *value_of(const char *flag, char ***at)
{
    const size_t length = strlen(flag);
    const char *word = **at;
    if (strncmp(word, flag, length) == 0 && word[length] == '=') {
        return word + length + 1;
    }
    if (strcmp(word, flag) != 0) {
        return NULL;
    }
    return (*at)[1] != NULL ? *++*at : "";
}

static unsigned part_bit(const char *name)
{
    for (size_t i = 0; i < COUNT(parts); i++) {
        if (strcmp(name, parts[i].name) == 0) {
            return 1U << i;
        }
    }
    refuse("--only", name, "the name of a part");
}

/* Returns a bit for each part that is to run. */
static unsigned parse(char **arguments, job *work)
{
    unsigned chosen = 0;
    for (char **at = arguments; *at != NULL; at++) {
        const char *directory = value_of("--output", &at);
        const char *part = directory == NULL ? value_of("--only", &at) : NULL;
        if (directory != NULL) {
            if (*directory == '\0' || *directory == '-') {
                refuse("--output", directory, "a directory");
            }
            work->directory = directory;
        } else if (part != NULL) {
            chosen |= part_bit(part);
        } else if (strcmp(*at, "--quick") == 0) {
            work->quick = true;
        } else if (strcmp(*at, "--help") == 0) {
            show_help();
        } else {
            refuse("an argument", *at, "one of the options");
        }
    }
    return chosen != 0 ? chosen : ~0U;
}

int main(int argc, char **argv)
{
    job work = {.directory = "paper-results"};
    const unsigned chosen = parse(argv + (argc > 0), &work);
    make_directory(work.directory);
    check(paratime_pool_create(&work.pool, 0));
    for (size_t i = 0; i < COUNT(parts); i++) {
        if (chosen & 1U << i) {
            printf("== %s: %s\n", parts[i].name, parts[i].summary);
            fflush(stdout);
            parts[i].write(&work);
            putchar('\n');
        }
    }
    printf("The data are in %s\n", work.directory);
    paratime_pool_destroy(work.pool);
    return EXIT_SUCCESS;
}
