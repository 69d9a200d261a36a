/* How many processors this process may use. */
#ifndef PT_POOL_CPUS_H
#define PT_POOL_CPUS_H

#include <stddef.h>

/* The smaller of the affinity mask's size and the cgroup's quota; at least 1. */
size_t pt_usable_cpus(void);

/* The tightest CPU quota, rounded up, of the cgroups that the file `membership` lists and of their
 * ancestors, in the tree mounted at `root`. Versions 1 and 2 both count. SIZE_MAX if there is no
 * quota, or none that can be read. */
size_t pt_cgroup_cpus(const char *membership, const char *root);

#endif
