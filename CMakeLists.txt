cmake_minimum_required(VERSION 3.21)

file(STRINGS include/paratime/version.h version_line REGEX "define PARATIME_VERSION_STRING")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(paratime VERSION ${version} LANGUAGES C
        DESCRIPTION "Parallel-in-time integration of ODEs and PDEs")

if(CMAKE_SIZEOF_VOID_P LESS 8)
  message(FATAL_ERROR "paratime needs a 64-bit target: it counts steps and calls in size_t, and a "
                      "run can pass the 2^32 that a 32-bit one holds")
endif()

option(PARATIME_BUILD_TESTS "Build the tests, which need cmocka" OFF)
option(PARATIME_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(PARATIME_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(PARATIME_BUILD_MPI "Build libparatime-mpi if MPI is found" ON)
option(PARATIME_USE_KLU "Factorise sparse Jacobians with SuiteSparse's KLU if it is found" ON)
option(PARATIME_WERROR "Treat warnings in the library's source as errors" OFF)
option(PARATIME_COVERAGE "Count the lines of the library that run, for gcov" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/languages.cmake)
include(cmake/pkgconfig.cmake)
if(PARATIME_BUILD_MPI)
  find_package(MPI COMPONENTS C)
endif()
if(PARATIME_COVERAGE)
  add_link_options(--coverage)
endif()

# What a program needs to run is installed as one component, and the rest as another.
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME paratime_development)
set(paratime_library_components
    LIBRARY COMPONENT paratime_runtime NAMELINK_COMPONENT paratime_development)

add_subdirectory(lib)
include(lib/fortran/language.cmake)
include(cmake/install.cmake)
if(PROJECT_IS_TOP_LEVEL)
  include(cmake/deb.cmake)
endif()

if(PARATIME_BUILD_EXAMPLES OR PARATIME_BUILD_TESTS OR PARATIME_BUILD_BENCHMARKS)
  add_compile_options(-Wall -Wextra -ffp-contract=off)
  add_subdirectory(examples)
endif()
if(PARATIME_BUILD_TESTS OR PARATIME_BUILD_BENCHMARKS)
  add_subdirectory(tests/problems)
endif()
if(PARATIME_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PARATIME_BUILD_BENCHMARKS)
  add_subdirectory(tests/bench)
endif()
