/* Memory and files, or a message and an exit. */
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "paper.h"

static _Noreturn void fail(const char *action, const char *object)
{
    fprintf(stderr, "paper: cannot %s %s: %s\n", action, object, strerror(errno));
    exit(EXIT_FAILURE);
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    if (memory == NULL) {
        fail("allocate", "memory");
    }
    return memory;
}

void make_directory(const char *path)
{
    if (mkdir(path, 0777) != 0 && errno != EEXIST) {
        fail("create", path);
    }
}

FILE *csv_open(const job *work, const char *name, const char *header)
{
    const size_t size = strlen(work->directory) + strlen(name) + sizeof "/";
    char *path = allocate(size, 1);
    snprintf(path, size, "%s/%s", work->directory, name);
    FILE *file = fopen(path, "w");
    if (file == NULL) {
        fail("write", path);
    }
    free(path);
    fprintf(file, "%s\n", header);
    return file;
}

void csv_close(FILE *file, const char *name)
{
    if (ferror(file) || fclose(file) != 0) {
        fail("write", name);
    }
}
