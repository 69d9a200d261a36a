if(NOT TARGET paratime::mpi)
  paratime_leave_out_tests(*)
  return()
endif()

add_library(paratime_mpi_test_support STATIC callbacks.c compare.c ranks.c run.c)
target_link_libraries(paratime_mpi_test_support PUBLIC paratime::mpi_static paratime_test_support)

foreach(suite same_bits failures settings communicators lifetime)
  add_executable(mpi_${suite} test_${suite}.c)
  target_link_libraries(mpi_${suite} PRIVATE paratime_mpi_test_support)
endforeach()
target_link_options(mpi_failures PRIVATE -Wl,--wrap=aligned_alloc,--wrap=free)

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
