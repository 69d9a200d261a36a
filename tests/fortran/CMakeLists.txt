if(NOT TARGET paratime::fortran)
  paratime_leave_out_tests(*)
  return()
endif()

if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  set(options -std=f2008 -fcheck=bounds -Wno-unused-dummy-argument $<$<BOOL:${PARATIME_WERROR}>:-Werror>)
  add_compile_options("$<$<COMPILE_LANGUAGE:Fortran>:${options}>")
endif()

if(TARGET paratime::mpi_fortran)
  find_package(MPI COMPONENTS Fortran)
endif()

# The suites, with names that end in `suffix`, and compiled with the options that follow.
function(paratime_add_fortran_suites suffix)
  set(support fortran_test_support${suffix})
  set(CMAKE_Fortran_MODULE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/modules${suffix})
  add_library(${support} STATIC testing.f90 models.f90 lorenz.c)
  target_link_libraries(${support} PUBLIC paratime::fortran)
  # The suites spend their time in the compiler, unless it leaves them unoptimised.
  target_compile_options(${support} PUBLIC "$<$<COMPILE_LANGUAGE:Fortran>:-O0;${ARGN}>")
  foreach(suite values propagators linear solver analysis threads kinds)
    add_executable(fortran_${suite}${suffix} test_${suite}.f90)
    target_link_libraries(fortran_${suite}${suffix} PRIVATE ${support})
    paratime_add_test(fortran/${suite}${suffix} fortran_${suite}${suffix})
    set_tests_properties(fortran/${suite}${suffix} PROPERTIES TIMEOUT 120)
  endforeach()
  if(TARGET paratime::mpi_fortran AND MPI_Fortran_HAVE_F90_MODULE)
    add_executable(fortran_mpi${suffix} test_mpi.f90)
    target_link_libraries(fortran_mpi${suffix} PRIVATE ${support} paratime::mpi_fortran MPI::MPI_Fortran)
    paratime_add_mpi_test(fortran${suffix} 2 fortran_mpi${suffix})
  else()
    paratime_leave_out_tests(test_mpi.f90)
  endif()
endfunction()

paratime_add_fortran_suites("")
# The suites call every function (see complete.sh), so this tries each with the other kind.
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU AND CMAKE_Fortran_FLAGS MATCHES -fdefault-integer-8)
  paratime_add_fortran_suites(_int32 -fno-default-integer-8 -Wno-conversion)
elseif(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  paratime_add_fortran_suites(_int64 -fdefault-integer-8)
endif()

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
endif()
