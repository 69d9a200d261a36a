/* How well the pool uses two cores, and what it loses where it does not have them. */
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "entry.h"

static const double costly_span = 4;

/* Lorenz-63 after a chain of square roots that the compiler cannot drop. */
static int lorenz_after(size_t roots, double t, const double *u, double *dudt)
{
    volatile double x = 2;
    for (size_t i = 0; i < roots; i++) {
        x = sqrt(x + 1);
    }
    return lorenz63.rhs(t, u, dudt, NULL);
}

static int even_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    return lorenz_after(150, t, u, dudt);
}

static int rising_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    return lorenz_after((size_t)(27 + 243 * t / costly_span), t, u, dudt);
}

static int bursting_rhs(double t, const double *u, double *dudt, void *user)
{
    (void)user;
    return lorenz_after(t < costly_span / 4 ? 460 : 46, t, u, dudt);
}

static void race_costly(const char *costs, paratime_rhs_fn rhs, size_t chunks, size_t rounds)
{
    entry entries[2];
    for (size_t i = 0; i < 2; i++) {
        entry cheap = {.equations = lorenz63};
        entry_open(&cheap);
        entries[i] = (entry){.equations = {.dim = LORENZ63_DIM, .u0 = lorenz63.u0, .rhs = rhs},
                             .span = costly_span,
                             .workers = i + 1,
                             .chunks = chunks,
                             .lipschitz = true,
                             .time_dependent = true,
                             .step = 5e-4,
                             .coarse = cheap.fine};
        cheap.fine = NULL;
        entry_close(&cheap);
        entry_open(&entries[i]);
    }
    contender field[] = {{.name = "one worker", .run = entry_fine_batches, .data = &entries[0]},
                         {.name = "two workers", .run = entry_fine_batches, .data = &entries[1]}};
    bench_race(field, 2, rounds);
    printf("fine batches of %zu chunks, a costly right-hand side, %s\n", chunks, costs);
    for (size_t i = 0; i < 2; i++) {
        bench_print(&field[i], field[0].median);
        entry_close(&entries[i]);
    }
}

static void race_crowded(const char *title, size_t rounds)
{
    const size_t workers[] = {1, 2, 8, 64};
    const char *names[] = {"one worker", "2 workers", "8 workers", "64 workers"};
    entry entries[4];
    contender field[4];
    for (size_t i = 0; i < 4; i++) {
        entries[i] = (entry){.equations = lorenz63, .span = 1280, .workers = workers[i]};
        entry_open(&entries[i]);
        field[i] = (contender){.name = names[i], .run = entry_solve, .data = &entries[i]};
    }
    bench_race(field, 4, rounds);
    printf("lorenz63, automatic window, T = 1280, %s\n", title);
    for (size_t i = 0; i < 4; i++) {
        bench_print(&field[i], field[0].median);
        entry_close(&entries[i]);
    }
}

/* A process that keeps one core busy, until it is killed or its parent has gone. */
static pid_t start_neighbour(void)
{
    const pid_t parent = getpid();
    const pid_t child = fork();
    if (child == 0) {
        cpu_set_t here;
        CPU_ZERO(&here);
        CPU_SET(sched_getcpu(), &here);
        sched_setaffinity(0, sizeof here, &here);
        while (getppid() == parent) {
            double dudt[LORENZ63_DIM];
            lorenz_after(1000000, 0, lorenz63.u0, dudt);
        }
        _exit(EXIT_SUCCESS);
    }
    return child;
}

enum {
    VOLLEYS = 20000
};

static atomic_size_t ball;

/* Moves the ball on whenever its parity is `side`. The yield is for a machine with one core. */
static void *volley(void *side)
{
    for (size_t turn = side != NULL; turn < VOLLEYS; turn += 2) {
        for (size_t looks = 1; ball != turn; looks++) {
            if (looks % 10000 == 0) {
                sched_yield();
            }
        }
        ball = turn + 1;
    }
    return NULL;
}

double bench_core_latency(void)
{
    double least = INFINITY;
    for (int attempt = 0; attempt < 5; attempt++) {
        pthread_t partner;
        ball = 0;
        if (pthread_create(&partner, NULL, volley, &ball) == 0) {
            const double begun = bench_seconds();
            volley(NULL);
            least = fmin(least, (bench_seconds() - begun) / VOLLEYS);
            pthread_join(partner, NULL);
        }
    }
    return least;
}

void bench_workers(size_t rounds)
{
    race_costly("even costs", even_rhs, 32, rounds);
    race_costly("costs that rise tenfold", rising_rhs, 32, rounds);
    race_costly("the first quarter ten times as costly", bursting_rhs, 32, rounds);
    race_crowded("on an idle machine", rounds);
    const pid_t neighbour = start_neighbour();
    if (neighbour > 0) {
        race_crowded("beside a process that keeps one core busy", rounds);
        kill(neighbour, SIGKILL);
        waitpid(neighbour, NULL, 0);
    }
}
