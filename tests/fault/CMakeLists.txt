paratime_add_suites(${CMAKE_CURRENT_SOURCE_DIR} paratime_test_resources)
if(paratime_WITH_KLU)
  target_include_directories(fault_klu SYSTEM PRIVATE ${PARATIME_KLU_INCLUDE_DIR})
endif()
paratime_add_test(fault/allocators ${CMAKE_COMMAND} -DNM=${CMAKE_NM}
  -DLIBRARY=$<TARGET_FILE:paratime_static> -P ${CMAKE_CURRENT_SOURCE_DIR}/test_allocators.cmake)
# The longest suite under the sanitizers. It starts first, so that it does not run on alone at the end.
set_tests_properties(fault/injection PROPERTIES COST 1000)
