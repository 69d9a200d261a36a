paratime_add_suites(${CMAKE_CURRENT_SOURCE_DIR})
target_link_options(pool_workers PRIVATE LINKER:--wrap=getrlimit,--wrap=pt_spin)
target_link_options(pool_large_machine PRIVATE
  LINKER:--wrap=sched_getcpu,--wrap=sched_getaffinity,--wrap=pthread_setaffinity_np)
