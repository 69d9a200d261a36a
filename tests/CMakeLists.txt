find_library(CMOCKA_LIBRARY cmocka)
find_path(CMOCKA_INCLUDE_DIR cmocka.h)
if(NOT CMOCKA_LIBRARY OR NOT CMOCKA_INCLUDE_DIR)
  message(FATAL_ERROR "The tests need cmocka (on Debian: apt-get install libcmocka-dev)")
endif()

# Tests link the static library, so that they can reach a part of it that is not exported.
file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(paratime_test_support STATIC ${support_sources})
target_include_directories(paratime_test_support PUBLIC . ${PROJECT_SOURCE_DIR}/lib ${CMOCKA_INCLUDE_DIR})
target_compile_definitions(paratime_test_support PUBLIC _GNU_SOURCE)
target_link_libraries(paratime_test_support PUBLIC
  paratime_models paratime::static paratime::dependencies ${CMOCKA_LIBRARY})

# Each <part>/test_<name>.c is a cmocka suite: the target <part>_<name>, the test <part>/<name>.
foreach(part base linalg problem nonlinear propagator pool criterion driver method analysis statistics)
  file(GLOB suites CONFIGURE_DEPENDS ${part}/test_*.c)
  foreach(suite ${suites})
    string(REGEX REPLACE ".*/test_([^/]*)\\.c$" "\\1" name ${suite})
    add_executable(${part}_${name} ${suite})
    target_link_libraries(${part}_${name} PRIVATE paratime_test_support)
    add_test(NAME ${part}/${name} COMMAND ${part}_${name})
    set_tests_properties(${part}/${name} PROPERTIES TIMEOUT 600)
  endforeach()
endforeach()

add_test(NAME examples/analyse COMMAND example_analyse)

add_executable(examples_window examples/test_window.c)
target_link_libraries(examples_window PRIVATE paratime_test_support)
target_compile_definitions(examples_window PRIVATE EXAMPLES="$<TARGET_FILE_DIR:example_demo>")
add_dependencies(examples_window
  example_demo example_lorenz example_climate example_kuramoto example_resume)
add_test(NAME examples/window COMMAND examples_window)
set_tests_properties(examples/window PROPERTIES TIMEOUT 600)

add_executable(examples_paper examples/test_paper.c)
target_link_libraries(examples_paper PRIVATE paratime_test_support)
target_compile_definitions(examples_paper PRIVATE
  PAPER="$<TARGET_FILE:example_paper>" RESULTS="${CMAKE_CURRENT_BINARY_DIR}/paper-results")
add_dependencies(examples_paper example_paper)
add_test(NAME examples/paper COMMAND examples_paper)
set_tests_properties(examples/paper PROPERTIES TIMEOUT 600)

add_executable(examples_stiff examples/test_stiff.c)
target_link_libraries(examples_stiff PRIVATE paratime_test_support)
foreach(name robertson reaction_diffusion cvode)
  if(TARGET example_${name})
    string(TOUPPER ${name} macro)
    target_compile_definitions(examples_stiff PRIVATE ${macro}="$<TARGET_FILE:example_${name}>")
    add_dependencies(examples_stiff example_${name})
  endif()
endforeach()
add_test(NAME examples/stiff COMMAND examples_stiff)
set_tests_properties(examples/stiff PROPERTIES TIMEOUT 600)

if(TARGET paratime::mpi)
  add_subdirectory(mpi)
endif()

add_subdirectory(hard)
include(examples/odeint.cmake)
if(TARGET paratime::fortran)
  add_subdirectory(fortran)
endif()

# Millions of steps each, on paths that shorter suites take too. ThreadSanitizer and the count of
# lines, which make a step dozens of times as slow, leave them out.
set_property(TEST propagator/lanes method/parareal driver/window examples/window examples/paper
             APPEND PROPERTY LABELS long)
