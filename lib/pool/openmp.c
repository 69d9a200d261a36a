#include "pool/openmp.h"

/* Weak, so they are NULL unless the program brings a runtime. */
int omp_get_proc_bind(void) __attribute__((weak));
int omp_get_num_procs(void) __attribute__((weak));
int omp_get_num_places(void) __attribute__((weak));
int omp_get_place_num_procs(int place) __attribute__((weak));
void omp_get_place_proc_ids(int place, int *ids) __attribute__((weak));
/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): LLVM's name */
int __kmpc_global_num_threads(void *location) __attribute__((weak));

/* Larger places are passed over. The largest in use is a socket, of some hundreds of CPUs. */
enum {
    MAX_PLACE_CPUS = 2048
};

static bool binds_threads(void)
{
    if (omp_get_proc_bind == NULL || omp_get_num_procs == NULL || omp_get_num_places == NULL ||
        omp_get_place_num_procs == NULL || omp_get_place_proc_ids == NULL) {
        return false;
    }
    /* GNU's runtime starts before main. LLVM's and Intel's start at the first call of any function
     * but this one, so a question would itself bind the thread. */
    if (__kmpc_global_num_threads != NULL && __kmpc_global_num_threads(NULL) == 0) {
        return false;
    }
    return omp_get_proc_bind() != 0;
}

/* Adds the place's CPUs to `all`, and returns whether they are those of `mask`. */
static bool add_place(int place, const pt_cpu_set *mask, pt_cpu_set *all)
{
    int ids[MAX_PLACE_CPUS];
    const int count = omp_get_place_num_procs(place);
    if (count <= 0 || count > MAX_PLACE_CPUS) {
        return false;
    }
    omp_get_place_proc_ids(place, ids);
    size_t in_mask = 0;
    for (int i = 0; i < count; i++) {
        if (ids[i] >= 0 && ids[i] < PT_MAX_CPUS) {
            pt_cpu_set_add(all, (size_t)ids[i]);
            in_mask += pt_cpu_set_has(mask, (size_t)ids[i]);
        }
    }
    return in_mask == (size_t)count && in_mask == pt_cpu_set_count(mask);
}

size_t pt_openmp_places(const pt_cpu_set *mask, pt_cpu_set *places)
{
    *places = (pt_cpu_set){0};
    const int count = binds_threads() ? omp_get_num_places() : 0;
    bool bound = false;
    for (int place = 0; place < count; place++) {
        bound |= add_place(place, mask, places);
    }
    return bound ? (size_t)omp_get_num_procs() : 0;
}
