#include "options.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char *const rule_names[RULES] = {"jump",     "update",         "proximity",
                                       "lyapunov", "local-lyapunov", "lipschitz"};

static const char usage[] =
    "Usage: demo [OPTION]...\n"
    "Solves a problem in parallel in time, then serially, and compares the two.\n"
    "Both use RK4 with a step of 1e-4; the library chooses the coarse propagator.\n"
    "\n"
    "  --problem NAME    lorenz63 (default), lorenz96 or logistic\n"
    "  --span T          solve from 0 to T > 0 (default 1000)\n"
    "  --chunks N|auto   N equal chunks (default auto)\n"
    "  --window W|auto   chunks in flight (default: all N, or else auto)\n"
    "  --workers P       threads; 0 for every CPU (default 0)\n"
    "  --criterion NAME  jump (default), update, proximity, lyapunov,\n"
    "                    local-lyapunov or lipschitz\n"
    "  --tolerance EPS   of the criterion (default 1e-9)\n"
    "  --help            show this text\n"
    "\n"
    "The paper's setting: --span 128 --chunks 128 --criterion lipschitz\n";

static _Noreturn void refuse(const char *flag, const char *value, const char *wanted)
{
    fprintf(stderr, "demo: %s is \"%s\"; it must be %s (see --help)\n", flag, value, wanted);
    exit(2);
}

static double parse_real(const char *flag, const char *value, bool zero_allowed)
{
    char *end = NULL;
    const double number = strtod(value, &end);
    if (isspace((unsigned char)*value) || end == value || *end != '\0' || !isfinite(number) ||
        number < 0 || (number == 0 && !zero_allowed)) {
        refuse(flag, value, zero_allowed ? "a number that is not negative" : "a positive number");
    }
    return number;
}

static size_t parse_count(const char *flag, const char *value, size_t least, const char *wanted)
{
    char *end = NULL;
    errno = 0;
    const unsigned long long number = strtoull(value, &end, 10);
    if (!isdigit((unsigned char)*value) || *end != '\0' || errno != 0 || number < least ||
        number >= PARATIME_AUTO) {
        refuse(flag, value, wanted);
    }
    return (size_t)number;
}

static size_t parse_chunks(const char *flag, const char *value)
{
    return strcmp(value, "auto") == 0
               ? PARATIME_AUTO
               : parse_count(flag, value, 1, "a positive whole number, or auto");
}

static rule parse_rule(const char *flag, const char *value)
{
    for (rule candidate = JUMP; candidate < RULES; candidate++) {
        if (strcmp(value, rule_names[candidate]) == 0) {
            return candidate;
        }
    }
    refuse(flag, value, "the name of a criterion");
}

static void apply(options *chosen, const char *flag, const char *value)
{
    if (strcmp(flag, "--problem") == 0) {
        chosen->equations = model_find(value);
        if (chosen->equations == NULL) {
            refuse(flag, value, "lorenz63, lorenz96 or logistic");
        }
    } else if (strcmp(flag, "--span") == 0) {
        chosen->span = parse_real(flag, value, false);
    } else if (strcmp(flag, "--tolerance") == 0) {
        chosen->tolerance = parse_real(flag, value, true);
    } else if (strcmp(flag, "--chunks") == 0) {
        chosen->chunks = parse_chunks(flag, value);
    } else if (strcmp(flag, "--window") == 0) {
        chosen->window = parse_chunks(flag, value);
    } else if (strcmp(flag, "--workers") == 0) {
        chosen->workers = parse_count(flag, value, 0, "a whole number");
    } else if (strcmp(flag, "--criterion") == 0) {
        chosen->criterion = parse_rule(flag, value);
    } else {
        refuse("an argument", flag, "one of the options");
    }
}

options parse_options(int argc, char **argv)
{
    options chosen = {
        .equations = &lorenz63, .span = 1000, .tolerance = 1e-9, .chunks = PARATIME_AUTO};
    for (int i = 1; i < argc; i++) {
        char *flag = argv[i];
        char *equals = strchr(flag, '=');
        if (strcmp(flag, "--help") == 0) {
            fputs(usage, stdout);
            exit(EXIT_SUCCESS);
        }
        if (equals != NULL) {
            *equals = '\0';
            apply(&chosen, flag, equals + 1);
        } else {
            apply(&chosen, flag, ++i < argc ? argv[i] : "");
        }
    }
    return chosen;
}
