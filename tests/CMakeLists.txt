find_library(CMOCKA_LIBRARY cmocka)
find_path(CMOCKA_INCLUDE_DIR cmocka.h)
if(NOT CMOCKA_LIBRARY OR NOT CMOCKA_INCLUDE_DIR)
  message(FATAL_ERROR "The tests need cmocka (on Debian: apt-get install libcmocka-dev)")
endif()

# Tests link the static library, so that they can reach a part of it that is not exported.
file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(paratime_test_support STATIC ${support_sources})
target_include_directories(paratime_test_support PUBLIC . ${PROJECT_SOURCE_DIR}/lib ${CMOCKA_INCLUDE_DIR})
target_compile_definitions(paratime_test_support PUBLIC _GNU_SOURCE $<$<BOOL:${paratime_WITH_KLU}>:PT_HAVE_KLU>)
target_link_libraries(paratime_test_support PUBLIC
  paratime_models paratime_problems paratime::static paratime::dependencies ${CMOCKA_LIBRARY})

# For the suites that use support/resources.h: the linker sends it the library's allocations and
# threads.
add_library(paratime_test_resources INTERFACE)
target_link_options(paratime_test_resources INTERFACE
  LINKER:--wrap=aligned_alloc,--wrap=free,--wrap=pthread_create,--wrap=pthread_join)

include(cmake/suites.cmake)
include(cmake/mpi.cmake)
paratime_add_test(cmake/suites ${CMAKE_CURRENT_SOURCE_DIR}/cmake/test_suites.sh ${CMAKE_COMMAND}
  ${CMAKE_CTEST_COMMAND} -G ${CMAKE_GENERATOR} -DCMAKE_C_COMPILER=${CMAKE_C_COMPILER})
# The benchmarks have an option of their own, and share their problems with the tests.
paratime_discover_tests(bench problems)

# Millions of steps each, on paths that shorter suites take too. ThreadSanitizer and the count of
# lines, which make a step dozens of times as slow, leave them out.
set_property(TEST propagator/lanes method/parareal driver/window APPEND PROPERTY LABELS long)
