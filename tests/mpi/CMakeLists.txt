add_library(paratime_mpi_test_support STATIC callbacks.c compare.c ranks.c trial.c)
target_link_libraries(paratime_mpi_test_support PUBLIC paratime::mpi_static paratime_test_support)

foreach(suite same_bits failures settings communicators lifetime)
  add_executable(mpi_${suite} test_${suite}.c)
  target_link_libraries(mpi_${suite} PRIVATE paratime_mpi_test_support)
endforeach()
target_link_options(mpi_failures PRIVATE -Wl,--wrap=aligned_alloc,--wrap=free)

# Open MPI: more ranks than cores, any user, and nothing but shared memory and loopback.
set(environment
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_plm=isolated OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo
  OMPI_MCA_btl_vader_single_copy_mechanism=none OPENBLAS_NUM_THREADS=1)
# MPI leaks on its own account, so the suite of failures counts the library's allocations itself.
# Nor is it built for ThreadSanitizer, which takes the order of its locks for a fault.
set(sanitizers ASAN_OPTIONS=string_append::detect_leaks=0 TSAN_OPTIONS=string_append::detect_deadlocks=0)

# The test mpi/<name>, which runs `target` on that many ranks with any further arguments.
function(paratime_add_mpi_test name ranks target)
  add_test(NAME mpi/${name}
           COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS}
                   $<TARGET_FILE:${target}> ${MPIEXEC_POSTFLAGS} ${ARGN})
  # A rank that waits gives up its core, and would not soon get it back from another test.
  set_tests_properties(mpi/${name} PROPERTIES LABELS mpi TIMEOUT 600 RUN_SERIAL ON
    ENVIRONMENT "${environment}" ENVIRONMENT_MODIFICATION "${sanitizers}")
endfunction()

# The argument is the number of ranks that share a state.
foreach(ranks 1 2 3 5 8)
  paratime_add_mpi_test(same_bits_${ranks} ${ranks} mpi_same_bits)
endforeach()
paratime_add_mpi_test(same_bits_in_space 3 mpi_same_bits 3)
paratime_add_mpi_test(same_bits_in_space_time 6 mpi_same_bits 2)
set_property(TEST mpi/same_bits_5 mpi/same_bits_8 mpi/same_bits_in_space mpi/same_bits_in_space_time
             APPEND PROPERTY LABELS long)
foreach(suite failures settings)
  paratime_add_mpi_test(${suite} 3 mpi_${suite})
  paratime_add_mpi_test(${suite}_in_space_time 4 mpi_${suite} 2)
endforeach()
paratime_add_mpi_test(communicators 5 mpi_communicators)
paratime_add_mpi_test(lifetime 2 mpi_lifetime)
paratime_add_mpi_test(heat_example 6 example_heat_mpi 2)
