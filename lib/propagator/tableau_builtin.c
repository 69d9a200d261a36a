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

/* The implicit half of ARK4(3)6L[2]SA by Kennedy and Carpenter (2003), which is L-stable. */
#define ESDIRK4_B 82889.0 / 524892, 0, 15625.0 / 83664, 69875.0 / 102672, -2260.0 / 8211, 0.25
#define ESDIRK4_A \
    VALUES(0, 0, 0, 0, 0, 0, \
           0.25, 0.25, 0, 0, 0, 0, \
           8611.0 / 62500, -1743.0 / 31250, 0.25, 0, 0, 0, \
           5012029.0 / 34652500, -654441.0 / 2922500, 174375.0 / 388108, 0.25, 0, 0, \
           15267082809.0 / 155376265600, -71443401.0 / 120774400, 730878875.0 / 902184768, \
               2285395.0 / 8070912, 0.25, 0, \
           ESDIRK4_B)
/* What its two halves have in common. */
#define ARK4_SHARED \
    .stages = 6, .order = 4, .embedded_order = 3, .b = VALUES(ESDIRK4_B), \
    .b_embedded = VALUES(4586570599.0 / 29645900160, 0, 178811875.0 / 945068544, \
                         814220225.0 / 1159782912, -3700637.0 / 11593932, 61727.0 / 225920), \
    .c = VALUES(0, 0.5, 83.0 / 250, 31.0 / 50, 17.0 / 20, 1)

/* The explicit halves of the additive pairs. */

static const paratime_tableau imex_euler_nonstiff = {
    .name = "imex-euler-nonstiff", .stages = 2, .order = 1,
    .a = VALUES(0, 0,
                1, 0),
    .b = VALUES(1, 0),
    .c = VALUES(0, 1)};

/* Ascher, Ruuth and Spiteri (1997): delta = 1 - 1 / (2 gamma), and 1 - delta. */
#define ARS222_B -0.70710678118654752440, 1.70710678118654752440, 0
static const paratime_tableau ars222_nonstiff = {
    .name = "ars222-nonstiff", .stages = 3, .order = 2,
    .a = VALUES(0,            0, 0,
                SDIRK2_GAMMA, 0, 0,
                ARS222_B),
    .b = VALUES(ARS222_B),
    .c = VALUES(0, SDIRK2_GAMMA, 1)};

static const paratime_tableau ark4_nonstiff = {
    .name = "ark4-nonstiff", ARK4_SHARED,
    .a = VALUES(0, 0, 0, 0, 0, 0,
                0.5, 0, 0, 0, 0, 0,
                13861.0 / 62500, 6889.0 / 62500, 0, 0, 0, 0,
                -116923316275.0 / 2393684061468, -2731218467317.0 / 15368042101831,
                    9408046702089.0 / 11113171139209, 0, 0, 0,
                -451086348788.0 / 2902428689909, -2682348792572.0 / 7519795681897,
                    12662868775082.0 / 11960479115383, 3355817975965.0 / 11060851509271, 0, 0,
                647845179188.0 / 3216320057751, 73281519250.0 / 8382639484533,
                    552539513391.0 / 3454668386233, 3354512671639.0 / 8306763924573,
                    4040.0 / 17871, 0)};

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
    /* Dormand and Prince's method as completed by Hairer, Norsett and Wanner, Solving Ordinary
     * Differential Equations I. */
    {.name = "dop853", .stages = 12, .order = 8, .embedded_order = 5,
     .a = VALUES(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                 0.05260015195876773188, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                 0.01972505698453789945, 0.05917517095361369836, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                 0.02958758547680684918, 0, 0.08876275643042054755, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                 0.2413651341592666855, 0, -0.88454947932828608534, 0.92483400326179200312, 0, 0, 0,
                     0, 0, 0, 0, 0,
                 0.03703703703703703704, 0, 0, 0.17082860872947387128, 0.12546768756682242502, 0, 0,
                     0, 0, 0, 0, 0,
                 0.037109375, 0, 0, 0.17025221101954403931, 0.06021653898045596069, -0.017578125, 0,
                     0, 0, 0, 0, 0,
                 0.03709200011850479271, 0, 0, 0.17038392571223999381, 0.10726203044637328465,
                     -0.01531943774862440175, 0.00827378916381402289, 0, 0, 0, 0, 0,
                 0.62411095871607571711, 0, 0, -3.36089262944694129407, -0.86821934684172600682,
                     27.59209969944670830494, 20.15406755047789340862, -43.48988418106995884774, 0,
                     0, 0, 0,
                 0.47766253643826436589, 0, 0, -2.48811461997166764193, -0.59029082683684299637,
                     21.23005144818119423473, 15.27923363288242358326, -33.28821096898486291945,
                     -0.02033120170850862614, 0, 0, 0,
                 -0.93714243008598732572, 0, 0, 5.1863724288440637083, 1.09143734899672957819,
                     -8.14978701074692612514, -18.52006565999695986416, 22.7394870993505042819,
                     2.49360555267965238987, -3.04676447189821950038, 0, 0,
                 2.27331014751653820792, 0, 0, -10.53449546673725019841, -2.0008720582248624991,
                     -17.95893186311879891728, 27.94888452941996005085, -2.85899827713502369474,
                     -8.87285693353062954434, 12.36056717579430306473, 0.64339274601576353036, 0),
     .b = VALUES(0.05429373411656876224, 0, 0, 0, 0, 4.45031289275240888144, 1.89151789931450038304,
                 -5.80120396001058478147, 0.31116436695781989441, -0.15216094966251607856,
                 0.20136540080403034837, 0.04471061572777259052),
     .b_embedded = VALUES(0.04117368912237388151, 0, 0, 0, 0, 5.67546933912861332216,
                          2.38727684897175057456, -7.46558114246557131843, 0.6614932157077935761,
                          -0.48634006837553355759, 0.11944219431891463591, 0.06706592359165888578),
     .b_low_order = VALUES(0.24409448818897637795, 0, 0, 0, 0, 0, 0, 0, 0.73384668828161185734, 0,
                           0, 0.02205882352941176471),
     .c = VALUES(0, 0.05260015195876773188, 0.07890022793815159782, 0.11835034190722739673,
                 0.28164965809277260327, 0.33333333333333333333, 0.25, 0.30769230769230769231,
                 0.65128205128205128205, 0.6, 0.85714285714285714286, 1)},
    {.name = "esdirk4", ARK4_SHARED, .a = ESDIRK4_A},
    {.name = "imex-euler", .stages = 2, .order = 1, .nonstiff = &imex_euler_nonstiff,
     .a = VALUES(0, 0,
                 0, 1),
     .b = VALUES(0, 1),
     .c = VALUES(0, 1)},
    {.name = "ars222", .stages = 3, .order = 2, .nonstiff = &ars222_nonstiff,
     .a = VALUES(0, 0,            0,
                 0, SDIRK2_GAMMA, 0,
                 0, SDIRK2_B),
     .b = VALUES(0, SDIRK2_B),
     .c = VALUES(0, SDIRK2_GAMMA, 1)},
    {.name = "ark4", ARK4_SHARED, .a = ESDIRK4_A, .nonstiff = &ark4_nonstiff},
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
