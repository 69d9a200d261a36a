/* Runs the sections that are named on the command line, or all of them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "entry.h"

enum {
    ROUNDS = 11
};

static const struct {
    const char *name;
    void (*run)(size_t rounds);
} sections[] = {
    {"lorenz63", bench_lorenz63}, {"lorenz96", bench_lorenz96}, {"stepping", bench_stepping},
    {"workers", bench_workers},   {"fallback", bench_fallback}, {"length", bench_length},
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
    printf("Medians of %d interleaved rounds, +- half the distance between the quartiles.\n",
           ROUNDS);
    for (size_t s = 0; s < SECTIONS; s++) {
        if (argc == 1 || chosen[s]) {
            printf("\n== %s\n", sections[s].name);
            sections[s].run(ROUNDS);
        }
    }
    return EXIT_SUCCESS;
}
