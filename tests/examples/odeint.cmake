function(paratime_add_odeint_test name output)
  add_test(NAME examples/odeint_${name} COMMAND example_odeint ${ARGN})
  set_tests_properties(examples/odeint_${name} PROPERTIES TIMEOUT 120
    PASS_REGULAR_EXPRESSION "${output}" FAIL_REGULAR_EXPRESSION "Sanitizer|runtime error|terminate")
endfunction()

if(TARGET example_odeint)
  paratime_add_odeint_test(gives_scipys_state
    "u\\(1\\) = -8\\.7987995[0-9]+e\\+00 -1\\.3453449[0-9]+e\\+01 1\\.9737859[0-9]+e\\+01" 1 3)
  paratime_add_odeint_test(turns_an_exception_into_a_status "advance callback returned 1" 1 3 1e7)
endif()
