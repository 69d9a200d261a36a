/* Runs the sections that are named on the command line, or all of them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "entry.h"

static const struct {
    const char *name;
    void (*run)(size_t rounds);
    size_t rounds;
} sections[] = {
    {"lorenz63", bench_lorenz63, 31}, {"lorenz96", bench_lorenz96, 31},
    {"stepping", bench_stepping, 11}, {"workers", bench_workers, 11},
    {"fallback", bench_fallback, 11}, {"length", bench_length, 3},
};

enum {
    SECTIONS = sizeof sections / sizeof *sections
};

int main(int argc, char **argv)
{
    bool chosen[SECTIONS] = {false};
    for (int i = 1; i < argc; i++) {
        size_t s = 0;
        while (s < SECTIONS && strcmp(argv[i], sections[s].name) != 0) {
            s++;
        }
        if (s == SECTIONS) {
            fprintf(stderr, "unknown section \"%s\"; there are:", argv[i]);
            for (s = 0; s < SECTIONS; s++) {
                fprintf(stderr, " %s", sections[s].name);
            }
            fputc('\n', stderr);
            return 2;
        }
        chosen[s] = true;
    }
    printf("Medians of interleaved rounds, +- half the distance between the quartiles.\n"
           "Where they lie far above the fastest, something else is using the cores.\n");
    for (size_t s = 0; s < SECTIONS; s++) {
        if (argc == 1 || chosen[s]) {
            printf("\n== %s (%zu rounds)\n", sections[s].name, sections[s].rounds);
            sections[s].run(sections[s].rounds);
        }
    }
    return EXIT_SUCCESS;
}
