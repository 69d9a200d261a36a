set(mpi_environment_file ${PROJECT_SOURCE_DIR}/tests/mpi/environment)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${mpi_environment_file})
file(STRINGS ${mpi_environment_file} mpi_environment REGEX "^[A-Z]")
# MPI leaks on its own account, so the suite of failures counts the library's allocations itself.
# Nor is it built for ThreadSanitizer, which takes the order of its locks for a fault.
set(mpi_sanitizers
  ASAN_OPTIONS=string_append::detect_leaks=0 TSAN_OPTIONS=string_append::detect_deadlocks=0)

# The test mpi/<name>, which runs `target` on that many ranks with any further arguments.
function(paratime_add_mpi_test name ranks target)
  paratime_add_test(mpi/${name} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                    ${MPIEXEC_PREFLAGS} $<TARGET_FILE:${target}> ${MPIEXEC_POSTFLAGS} ${ARGN})
  # A rank that waits gives up its core, and would not soon get it back from another test.
  set_tests_properties(mpi/${name} PROPERTIES LABELS mpi RUN_SERIAL ON
    ENVIRONMENT "${mpi_environment}" ENVIRONMENT_MODIFICATION "${mpi_sanitizers}")
endfunction()
