paratime_add_suites(${CMAKE_CURRENT_SOURCE_DIR})
set_property(TEST examples/window examples/paper APPEND PROPERTY LABELS long)
paratime_add_test(examples/analyse example_analyse)
paratime_add_test(examples/pfasst example_pfasst)
paratime_add_test(examples/ported ${CMAKE_CURRENT_SOURCE_DIR}/ported.sh
  $<TARGET_FILE:example_port_serial> $<TARGET_FILE:example_port_parallel>)

target_compile_definitions(examples_window PRIVATE EXAMPLES="$<TARGET_FILE_DIR:example_demo>")
add_dependencies(examples_window
  example_demo example_lorenz example_climate example_kuramoto example_resume example_symplectic)

target_compile_definitions(examples_paper PRIVATE
  PAPER="$<TARGET_FILE:example_paper>" RESULTS="${CMAKE_CURRENT_BINARY_DIR}/paper-results")
add_dependencies(examples_paper example_paper)

foreach(name robertson reaction_diffusion allen_cahn cvode fftw)
  if(TARGET example_${name})
    string(TOUPPER ${name} macro)
    target_compile_definitions(examples_stiff PRIVATE ${macro}="$<TARGET_FILE:example_${name}>")
    add_dependencies(examples_stiff example_${name})
  endif()
endforeach()

function(paratime_add_odeint_test name output)
  paratime_add_test(examples/odeint_${name} example_odeint ${ARGN})
  set_tests_properties(examples/odeint_${name} PROPERTIES TIMEOUT 120
    PASS_REGULAR_EXPRESSION "${output}" FAIL_REGULAR_EXPRESSION "Sanitizer|runtime error|terminate")
endfunction()

if(TARGET example_odeint)
  paratime_add_odeint_test(gives_scipys_state
    "u\\(1\\) = -8\\.7987995[0-9]+e\\+00 -1\\.3453449[0-9]+e\\+01 1\\.9737859[0-9]+e\\+01" 1 3)
  paratime_add_odeint_test(turns_an_exception_into_a_status "advance callback returned 1" 1 3 1e7)
endif()
