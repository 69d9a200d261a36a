# The programs of ./run, which uses each with two builds of the shared libraries.
include_directories(..)
add_compile_definitions(_GNU_SOURCE)

add_executable(release_speed speed.c ../bench/timing.c)
target_link_libraries(release_speed PRIVATE paratime_models ${CMAKE_DL_LIBS})

if(TARGET paratime::mpi)
  set(support check.c solve.c placement.c random_problem.c random_propagator.c random_case.c)
  list(TRANSFORM support PREPEND ../support/)
  add_executable(release_hashes hashes.c ${support})
  target_include_directories(release_hashes PRIVATE ${CMOCKA_INCLUDE_DIR})
  target_link_libraries(release_hashes PRIVATE paratime_models paratime::mpi ${CMOCKA_LIBRARY})
  target_compile_definitions(release_hashes PRIVATE ONLY_RELEASE_1_0)
  # Unused helpers are dropped, so they may call functions that release 1.0 lacks.
  target_compile_options(release_hashes PRIVATE -ffunction-sections)
  target_link_options(release_hashes PRIVATE LINKER:--gc-sections)
  # This puts LD_LIBRARY_PATH before the path that is built in.
  target_link_options(release_hashes PRIVATE LINKER:--enable-new-dtags)
endif()
