#include "pool/cgroup.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"

enum {
    PATH_SIZE = 4096
};

/* Reads up to two leading integers of a file. What is missing, or is "max", reads as 0. */
static void read_numbers(const char *directory, const char *name, long long numbers[2])
{
    char text[PATH_SIZE];
    numbers[0] = numbers[1] = 0;
    const int length = snprintf(text, sizeof text, "%s/%s", directory, name);
    FILE *file = length > 0 && length < PATH_SIZE ? fopen(text, "re") : NULL;
    if (file == NULL) {
        return;
    }
    if (fgets(text, sizeof text, file) != NULL) {
        char *rest = NULL;
        numbers[0] = strtoll(text, &rest, 10);
        numbers[1] = strtoll(rest, NULL, 10);
    }
    fclose(file);
}

static size_t quota_in(const char *directory)
{
    long long quota[2];
    read_numbers(directory, "cpu.max", quota);
    if (quota[0] <= 0) {
        long long period[2];
        read_numbers(directory, "cpu.cfs_quota_us", quota);
        read_numbers(directory, "cpu.cfs_period_us", period);
        quota[1] = period[0];
    }
    return quota[0] > 0 && quota[1] > 0 ? pt_divide_up((size_t)quota[0], (size_t)quota[1])
                                        : SIZE_MAX;
}

/* A container without a cgroup namespace sees the host's path, such as /docker/id/job, while its
 * mount starts at its own cgroup, /docker/id. So leading names are dropped until the rest exists.
 * False if not even the mount does. */
static bool find_directory(char directory[PATH_SIZE], const char *root, const char *controllers,
                           const char *path)
{
    for (;; path += 1 + strcspn(path + 1, "/")) {
        const int length = snprintf(directory, PATH_SIZE, "%s/%s%s", root, controllers, path);
        if (length > 0 && length < PATH_SIZE && access(directory, F_OK) == 0) {
            return true;
        }
        if (*path == '\0') {
            return false;
        }
    }
}

static size_t quota_along(const char *root, const char *controllers, const char *path)
{
    char directory[PATH_SIZE];
    if (!find_directory(directory, root, controllers, path)) {
        return SIZE_MAX;
    }
    char *below_mount = directory + strlen(root) + 1 + strlen(controllers);
    size_t cpus = quota_in(directory);
    for (char *slash = NULL; (slash = strrchr(below_mount, '/')) != NULL;) {
        *slash = '\0';
        cpus = pt_size_min(cpus, quota_in(directory));
    }
    return cpus;
}

static bool lists_cpu(const char *controllers)
{
    for (const char *name = controllers; *name != '\0'; name += strspn(name, ",")) {
        const size_t length = strcspn(name, ",");
        if (length == strlen("cpu") && strncmp(name, "cpu", length) == 0) {
            return true;
        }
        name += length;
    }
    return false;
}

/* A line is "id:controllers:path", with no controllers in version 2. */
static size_t quota_of_line(char *line, const char *root)
{
    line[strcspn(line, "\r\n")] = '\0';
    char *controllers = strchr(line, ':');
    char *path = controllers != NULL ? strchr(++controllers, ':') : NULL;
    if (path == NULL) {
        return SIZE_MAX;
    }
    *path++ = '\0';
    if (*controllers == '\0') {
        return quota_along(root, "", path);
    }
    if (!lists_cpu(controllers)) {
        return SIZE_MAX;
    }
    return pt_size_min(quota_along(root, controllers, path), quota_along(root, "cpu", path));
}

size_t pt_cgroup_cpus(const char *membership, const char *root)
{
    FILE *file = fopen(membership, "re");
    if (file == NULL) {
        return SIZE_MAX;
    }
    size_t cpus = SIZE_MAX;
    char line[PATH_SIZE];
    while (fgets(line, sizeof line, file) != NULL) {
        cpus = pt_size_min(cpus, quota_of_line(line, root));
    }
    fclose(file);
    return cpus;
}
