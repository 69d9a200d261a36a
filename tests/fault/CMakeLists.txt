paratime_add_suites(${CMAKE_CURRENT_SOURCE_DIR} paratime_test_resources)
paratime_add_test(fault/allocators ${CMAKE_COMMAND} -DNM=${CMAKE_NM}
  -DLIBRARY=$<TARGET_FILE:paratime_static> -P ${CMAKE_CURRENT_SOURCE_DIR}/test_allocators.cmake)
