/* The CPU time that control groups allow this process. */
#ifndef PT_POOL_CGROUP_H
#define PT_POOL_CGROUP_H

#include <stddef.h>

/* The tightest CPU quota, rounded up, of the cgroups that the file `membership` lists and of their
 * ancestors, in the tree mounted at `root`. Versions 1 and 2 both count. SIZE_MAX if there is no
 * quota, or none that can be read. */
size_t pt_cgroup_cpus(const char *membership, const char *root);

#endif
