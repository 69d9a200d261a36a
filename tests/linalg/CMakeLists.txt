paratime_add_suites(${CMAKE_CURRENT_SOURCE_DIR})
if(paratime_WITH_KLU)
  target_include_directories(linalg_sparse_lu SYSTEM PRIVATE ${PARATIME_KLU_INCLUDE_DIR})
endif()
