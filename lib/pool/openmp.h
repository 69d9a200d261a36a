/* What the host's OpenMP runtime, if it has one, knows of the CPUs of the process.
 *
 * With OMP_PROC_BIND or OMP_PLACES the runtime binds each of its threads, the first too, to one
 * place. That thread's mask then no longer says what taskset, Slurm or mpirun gave the process. */
#ifndef PT_POOL_OPENMP_H
#define PT_POOL_OPENMP_H

#include "pool/affinity.h"

/* If `mask` is one of the runtime's places, sets `places` to the CPUs of them all, and returns how
 * many CPUs the process had when the runtime started. Otherwise returns 0. */
size_t pt_openmp_places(const pt_cpu_set *mask, pt_cpu_set *places);

#endif
