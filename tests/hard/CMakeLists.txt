# test_<name>.c and any further sources make the target hard_<name> and the test hard/<name>.
function(paratime_add_hard_suite name)
  add_executable(hard_${name} test_${name}.c ${ARGN})
  target_link_libraries(hard_${name} PRIVATE paratime_test_support)
  add_test(NAME hard/${name} COMMAND hard_${name})
  set_tests_properties(hard/${name} PROPERTIES TIMEOUT 600)
endfunction()

paratime_add_hard_suite(properties equations.c methods.c trial.c plain.c)

# The linker routes the static library's allocations and threads through the ledger.
add_library(hard_scenes OBJECT ledger.c scene.c operations.c)
target_link_libraries(hard_scenes PUBLIC paratime_test_support)
target_link_options(hard_scenes INTERFACE
  LINKER:--wrap=aligned_alloc,--wrap=free,--wrap=pthread_create,--wrap=pthread_join)
foreach(name stress fork faults)
  paratime_add_hard_suite(${name})
  target_link_libraries(hard_${name} PRIVATE hard_scenes)
endforeach()

add_test(NAME hard/allocators COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM}
  -DLIBRARY=$<TARGET_FILE:paratime_static> -P ${CMAKE_CURRENT_SOURCE_DIR}/allocators.cmake)
