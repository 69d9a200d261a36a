#include "ranks.h"

#include <stdio.h>

#include "base/error.h"

layout everyone;
int world_rank, world_size;
const layout alone = {.space_size = 1, .time_size = 1};

layout layout_split(MPI_Comm comm, int space_size)
{
    layout where;
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_split(comm, rank / space_size, rank, &where.space);
    MPI_Comm_split(comm, rank % space_size, rank, &where.time);
    MPI_Comm_rank(where.space, &where.space_rank);
    MPI_Comm_size(where.space, &where.space_size);
    MPI_Comm_rank(where.time, &where.time_rank);
    MPI_Comm_size(where.time, &where.time_size);
    return where;
}

void layout_free(layout *where)
{
    MPI_Comm_free(&where->space);
    MPI_Comm_free(&where->time);
}

void ranks_start(int argc, char **argv, int thread_level)
{
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    int provided = 0;
    MPI_Init_thread(&argc, &argv, thread_level, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
    MPI_Comm_size(MPI_COMM_WORLD, &world_size);
    everyone = layout_split(MPI_COMM_WORLD, argc > 1 ? (int)strtol(argv[1], NULL, 10) : 1);
}

int ranks_finish(int failures)
{
    layout_free(&everyone);
    MPI_Finalize();
    return failures;
}

void check_same_on_all(MPI_Comm comm, const void *data, size_t bytes, const char *file, int line)
{
    void *first = memcpy(test_malloc(bytes), data, bytes);
    MPI_Bcast(first, (int)bytes, MPI_BYTE, 0, comm);
    if (memcmp(first, data, bytes) != 0) {
        fprintf(stderr, "rank %d differs from the first; its last message is \"%s\"\n", world_rank,
                paratime_error_message());
        _fail(file, line);
    }
    test_free(first);
}

void check_all_fail(paratime_status actual, paratime_status expected, const char *words,
                    const char *file, int line)
{
    check_status(actual, expected, words, file, line);
    char message[PT_MESSAGE_SIZE] = "";
    snprintf(message, sizeof message, "%s", paratime_error_message());
    check_same_on_all(MPI_COMM_WORLD, message, sizeof message, file, line);
}
