file(GLOB model_sources CONFIGURE_DEPENDS models/*.c)
add_library(paratime_models STATIC ${model_sources})
target_include_directories(paratime_models PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(paratime_models PUBLIC m)

# The callbacks are the user's side of the work, and are compiled as a user would: for this machine.
include(CheckCCompilerFlag)
check_c_compiler_flag(-march=native PARATIME_HAVE_MARCH_NATIVE)
check_c_compiler_flag(-mprefer-vector-width=512 PARATIME_HAVE_VECTOR_WIDTH)
add_library(paratime_native INTERFACE)
target_compile_options(paratime_native INTERFACE -fopenmp-simd
  $<$<BOOL:${PARATIME_HAVE_MARCH_NATIVE}>:-march=native>
  $<$<BOOL:${PARATIME_HAVE_VECTOR_WIDTH}>:-mprefer-vector-width=512>)
target_link_libraries(paratime_models PRIVATE paratime_native)

# An example is the program build/examples/<name>, from <name>.c unless sources are given.
function(paratime_add_example name)
  set(sources ${ARGN})
  if(NOT sources)
    set(sources ${name}.c)
  endif()
  add_executable(example_${name} ${sources})
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(example_${name} PRIVATE paratime_models paratime::paratime)
endfunction()

paratime_add_example(analyse)
paratime_add_example(robertson)
paratime_add_example(reaction_diffusion)

# SUNDIALS 7 moved its contexts to a library of their own.
find_path(PARATIME_CVODE_INCLUDE_DIR sundials/sundials_context.h)
find_library(PARATIME_CVODE_LIBRARY sundials_cvode)
find_library(PARATIME_SUNDIALS_CORE_LIBRARY sundials_core)
if(PARATIME_CVODE_INCLUDE_DIR AND PARATIME_CVODE_LIBRARY)
  paratime_add_example(cvode)
  target_include_directories(example_cvode SYSTEM PRIVATE ${PARATIME_CVODE_INCLUDE_DIR})
  target_link_libraries(example_cvode PRIVATE ${PARATIME_CVODE_LIBRARY})
  if(PARATIME_SUNDIALS_CORE_LIBRARY)
    target_link_libraries(example_cvode PRIVATE ${PARATIME_SUNDIALS_CORE_LIBRARY})
  endif()
else()
  message(STATUS "SUNDIALS CVODE (6 or later) was not found, so its example is left out")
endif()

if(TARGET paratime::mpi)
  paratime_add_example(heat_mpi)
  target_link_libraries(example_heat_mpi PRIVATE paratime::mpi)
endif()
