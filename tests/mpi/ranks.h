/* cmocka on every rank, and where each rank stands. */
#ifndef MPI_RANKS_H
#define MPI_RANKS_H

#include <paratime/mpi.h>

#include "support/solve.h"

typedef struct layout {
    MPI_Comm space, time;
    int space_rank, space_size, time_rank, time_size;
} layout;

/* The world, with as many ranks for each state as the program's argument says. */
extern layout everyone;
extern int world_rank, world_size;

/* For a solver that is given no communicator. */
extern const layout alone;

layout layout_split(MPI_Comm comm, int space_size);
void layout_free(layout *where);

/* Initialises MPI. From then on a failed assertion ends the program, and with it all ranks. */
void ranks_start(int argc, char **argv, int thread_level);

/* Finalises MPI, and returns `failures`. */
int ranks_finish(int failures);

void check_same_on_all(MPI_Comm comm, const void *data, size_t bytes, const char *file, int line);
void check_all_fail(paratime_status actual, paratime_status expected, const char *words,
                    const char *file, int line);

#define assert_same_on_all(comm, data, bytes) \
    check_same_on_all(comm, data, bytes, __FILE__, __LINE__)

/* On every rank of the world the call gives `status`, and one message that holds `words`. */
#define assert_all_fail(call, status, words) check_all_fail(call, status, words, __FILE__, __LINE__)
#define assert_all_refused(call, words) assert_all_fail(call, PARATIME_ERR_ARGUMENT, words)

#endif
