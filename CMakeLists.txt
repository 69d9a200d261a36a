cmake_minimum_required(VERSION 3.21)

file(STRINGS include/paratime/version.h version_line REGEX "define PARATIME_VERSION_STRING")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(paratime VERSION ${version} LANGUAGES C
        DESCRIPTION "Parallel-in-time integration of ODEs and PDEs")

option(PARATIME_BUILD_TESTS "Build the tests, which need cmocka" OFF)
option(PARATIME_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(PARATIME_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(PARATIME_WERROR "Treat warnings in the library's source as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

add_subdirectory(lib)
include(cmake/install.cmake)

if(PARATIME_BUILD_EXAMPLES OR PARATIME_BUILD_TESTS OR PARATIME_BUILD_BENCHMARKS)
  add_compile_options(-Wall -Wextra -ffp-contract=off)
  add_subdirectory(examples)
endif()
if(PARATIME_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PARATIME_BUILD_BENCHMARKS)
  add_subdirectory(tests/bench)
endif()
