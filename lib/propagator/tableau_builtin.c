/* The built-in tableaux. */
#include <stdbool.h>

#include "propagator/tableau.h"

#define VALUES(...) ((const double[]){__VA_ARGS__})

/* clang-format off */

/* Dormand and Prince (1980). The last row of `a` is `b`. */
#define DOPRI5_B 35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84, 0

/* Tsitouras (2011). The last row of `a` is `b`. */
#define TSIT5_B 0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, \
                -3.290069515436081, 2.324710524099774, 0

/* Alexander's L-stable method. */
#define SDIRK2_GAMMA 0.29289321881345247560
#define SDIRK2_B 0.70710678118654752440, SDIRK2_GAMMA

/* Radau IIA: (16 -+ sqrt 6) / 36 and 1 / 9. */
#define RADAU5_B 0.37640306270046727505, 0.51248582618842161384, 1.0 / 9

static const paratime_tableau builtins[] = {
    {.name = "euler", .stages = 1, .order = 1, .a = VALUES(0), .b = VALUES(1), .c = VALUES(0)},
    {.name = "heun", .stages = 2, .order = 2,
     .a = VALUES(0, 0,
                 1, 0),
     .b = VALUES(0.5, 0.5),
     .c = VALUES(0, 1)},
    {.name = "midpoint", .stages = 2, .order = 2,
     .a = VALUES(0,   0,
                 0.5, 0),
     .b = VALUES(0, 1),
     .c = VALUES(0, 0.5)},
    {.name = "ssprk3", .stages = 3, .order = 3,
     .a = VALUES(0,    0,    0,
                 1,    0,    0,
                 0.25, 0.25, 0),
     .b = VALUES(1.0 / 6, 1.0 / 6, 2.0 / 3),
     .c = VALUES(0, 1, 0.5)},
    {.name = "rk4", .stages = 4, .order = 4,
     .a = VALUES(0,   0,   0, 0,
                 0.5, 0,   0, 0,
                 0,   0.5, 0, 0,
                 0,   0,   1, 0),
     .b = VALUES(1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6),
     .c = VALUES(0, 0.5, 0.5, 1)},
    {.name = "dopri5", .stages = 7, .order = 5, .embedded_order = 4,
     .a = VALUES(0, 0, 0, 0, 0, 0, 0,
                 1.0 / 5, 0, 0, 0, 0, 0, 0,
                 3.0 / 40, 9.0 / 40, 0, 0, 0, 0, 0,
                 44.0 / 45, -56.0 / 15, 32.0 / 9, 0, 0, 0, 0,
                 19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729, 0, 0, 0,
                 9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656, 0, 0,
                 DOPRI5_B),
     .b = VALUES(DOPRI5_B),
     .b_embedded = VALUES(5179.0 / 57600, 0, 7571.0 / 16695, 393.0 / 640, -92097.0 / 339200,
                          187.0 / 2100, 1.0 / 40),
     .c = VALUES(0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1)},
    {.name = "tsit5", .stages = 7, .order = 5, .embedded_order = 4,
     .a = VALUES(0, 0, 0, 0, 0, 0, 0,
                 0.161, 0, 0, 0, 0, 0, 0,
                 -0.008480655492356989, 0.335480655492357, 0, 0, 0, 0, 0,
                 2.8971530571054935, -6.359448489975075, 4.3622954328695815, 0, 0, 0, 0,
                 5.325864828439257, -11.748883564062828, 7.4955393428898365,
                     -0.09249506636175525, 0, 0, 0,
                 5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
                     -0.028269050394068383, 0, 0,
                 TSIT5_B),
     .b = VALUES(TSIT5_B),
     .b_embedded = VALUES(0.09468075576583945, 0.009183565540343254, 0.4877705284247616,
                          1.234297566930479, -2.7077123499835256, 1.866628418170587, 1.0 / 66),
     .c = VALUES(0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1)},
    {.name = "backward-euler", .stages = 1, .order = 1,
     .a = VALUES(1), .b = VALUES(1), .c = VALUES(1)},
    {.name = "implicit-midpoint", .stages = 1, .order = 2,
     .a = VALUES(0.5), .b = VALUES(1), .c = VALUES(0.5)},
    {.name = "trapezoidal", .stages = 2, .order = 2,
     .a = VALUES(0,   0,
                 0.5, 0.5),
     .b = VALUES(0.5, 0.5),
     .c = VALUES(0, 1)},
    {.name = "sdirk2", .stages = 2, .order = 2,
     .a = VALUES(SDIRK2_GAMMA, 0,
                 SDIRK2_B),
     .b = VALUES(SDIRK2_B),
     .c = VALUES(SDIRK2_GAMMA, 1)},
    {.name = "gauss4", .stages = 2, .order = 4,
     .a = VALUES(0.25, -0.03867513459481288225,
                 0.53867513459481288225, 0.25),
     .b = VALUES(0.5, 0.5),
     .c = VALUES(0.21132486540518711775, 0.78867513459481288225)},
    {.name = "radau5", .stages = 3, .order = 5,
     .a = VALUES(0.19681547722366042587, -0.06553542585019838811, 0.02377097434822015242,
                 0.39442431473908727700, 0.29207341166522846302, -0.04154875212599793020,
                 RADAU5_B),
     .b = VALUES(RADAU5_B),
     .c = VALUES(0.15505102572168219018, 0.64494897427831780982, 1)},
};
/* clang-format on */

const paratime_tableau *paratime_tableau_builtin(size_t index)
{
    return index < sizeof builtins / sizeof *builtins ? &builtins[index] : NULL;
}

/* Not strcasecmp, whose idea of case follows the locale. */
static bool is_named(const paratime_tableau *tableau, const char *name)
{
    for (const char *own = tableau->name;; own++, name++) {
        const int lower = *name >= 'A' && *name <= 'Z' ? *name - 'A' + 'a' : *name;
        if (lower != *own) {
            return false;
        }
        if (*own == '\0') {
            return true;
        }
    }
}

const paratime_tableau *paratime_tableau_find(const char *name)
{
    for (size_t i = 0; name != NULL && paratime_tableau_builtin(i) != NULL; i++) {
        if (is_named(&builtins[i], name)) {
            return &builtins[i];
        }
    }
    return NULL;
}
