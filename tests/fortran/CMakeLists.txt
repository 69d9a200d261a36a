if(NOT TARGET paratime::fortran)
  paratime_leave_out_tests(*)
  return()
endif()

if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  set(options -std=f2008 -fcheck=bounds -Wno-unused-dummy-argument $<$<BOOL:${PARATIME_WERROR}>:-Werror>)
  add_compile_options("$<$<COMPILE_LANGUAGE:Fortran>:${options}>")
endif()

add_library(fortran_test_support STATIC testing.f90 models.f90 lorenz.c)
target_link_libraries(fortran_test_support PUBLIC paratime::fortran)
foreach(suite values propagators linear solver analysis threads)
  add_executable(fortran_${suite} test_${suite}.f90)
  target_link_libraries(fortran_${suite} PRIVATE fortran_test_support)
  paratime_add_test(fortran/${suite} fortran_${suite})
  set_tests_properties(fortran/${suite} PROPERTIES TIMEOUT 120)
endforeach()

# The digits are SciPy's.
paratime_add_test(fortran/example example_kinetics)
set_tests_properties(fortran/example PROPERTIES
  PASS_REGULAR_EXPRESSION "u\\(40\\) = 7\\.158270..+E-01 9\\.185534..+E-06 2\\.841637"
  FAIL_REGULAR_EXPRESSION "Sanitizer|runtime error")

get_target_property(modules paratime_fortran Fortran_MODULE_DIRECTORY)
set(complete ${CMAKE_CURRENT_SOURCE_DIR}/complete.sh ${CMAKE_C_COMPILER} ${CMAKE_Fortran_COMPILER} ${modules})
set(mpi_header ${PROJECT_SOURCE_DIR}/include/paratime/mpi.h)
file(GLOB headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/include/paratime/*.h)
list(FILTER headers EXCLUDE REGEX "/(batch|mpi)\\.h$")
paratime_add_test(fortran/complete ${complete} paratime ${headers})
# The module paratime lacks the functions of mpi.h, so this shows that the check can fail.
paratime_add_test(fortran/incomplete ${complete} paratime ${mpi_header})
set_tests_properties(fortran/incomplete PROPERTIES PASS_REGULAR_EXPRESSION "paratime_solver_set_communicator_f")

if(TARGET paratime::mpi_fortran)
  paratime_add_test(fortran/complete_mpi ${complete} paratime_mpi ${mpi_header})
  find_package(MPI COMPONENTS Fortran)
endif()
if(TARGET paratime::mpi_fortran AND MPI_Fortran_HAVE_F90_MODULE)
  add_executable(fortran_mpi test_mpi.f90)
  target_link_libraries(fortran_mpi PRIVATE fortran_test_support paratime::mpi_fortran MPI::MPI_Fortran)
  paratime_add_mpi_test(fortran 2 fortran_mpi)
else()
  paratime_leave_out_tests(test_mpi.f90)
endif()
