add_library(paratime_bench STATIC bench.c timing.c)
target_include_directories(paratime_bench PUBLIC .)
target_compile_definitions(paratime_bench PUBLIC _GNU_SOURCE)
target_link_libraries(paratime_bench PUBLIC paratime::paratime m)

# A benchmark is the program build/tests/bench/<name>, from <name>.c and any further sources.
function(paratime_add_benchmark name)
  add_executable(bench_${name} ${name}.c ${ARGN})
  set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(bench_${name} PRIVATE paratime_bench paratime_models paratime_native)
endfunction()

enable_language(CXX)
find_package(Threads REQUIRED)
find_package(GSL REQUIRED)
find_package(Boost REQUIRED)
find_library(ARKODE_LIBRARY sundials_arkode REQUIRED)
find_library(CVODE_LIBRARY sundials_cvode REQUIRED)
paratime_add_benchmark(speed entry.c headline.c stepping.c workers.c window.c
                       macro.c serial.c libraries.c odeint.cpp)
target_link_libraries(bench_speed PRIVATE Threads::Threads GSL::gsl Boost::headers ${ARKODE_LIBRARY})
# The rivals get every advantage that leaves the method the same.
set_source_files_properties(serial.c odeint.cpp PROPERTIES COMPILE_OPTIONS "-O3;-ffp-contract=fast")

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$")
  set(models ${PROJECT_SOURCE_DIR}/examples/models)
  add_library(bench_avx2_models OBJECT ${models}/lorenz63.c ${models}/lorenz96.c)
  target_compile_options(bench_avx2_models PRIVATE -fopenmp-simd -march=haswell)
  target_compile_definitions(bench_avx2_models PRIVATE lorenz63=lorenz63_avx2 lorenz96=lorenz96_avx2)
  target_link_libraries(bench_avx2_models PRIVATE paratime_models)
  target_link_libraries(bench_speed PRIVATE bench_avx2_models)
endif()

paratime_add_benchmark(suite suite_run.c suite_search.c suite_summary.c sleeping.c sleepers.c)
target_link_libraries(bench_suite PRIVATE paratime_problems)

# Work against precision. The further arguments choose the instruction set of all its code.
function(paratime_add_precision name)
  add_executable(bench_${name} precision.c precision_nonstiff.c precision_problems.cpp
                 precision_dop853.cpp precision_odeint.cpp precision_stiff.c)
  set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name} CXX_STANDARD 17)
  target_compile_options(bench_${name} PRIVATE -O3 -fno-math-errno ${ARGN})
  target_link_libraries(bench_${name} PRIVATE paratime_bench paratime_models paratime_problems
                        GSL::gsl Boost::headers ${CVODE_LIBRARY})
endfunction()
set_source_files_properties(precision_problems.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
set_source_files_properties(precision_dop853.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
# odeint copies its work arrays before it has set them.
set_source_files_properties(precision_odeint.cpp PROPERTIES
  COMPILE_OPTIONS "-ffp-contract=fast;-Wno-uninitialized")
paratime_add_precision(precision $<TARGET_PROPERTY:paratime_native,INTERFACE_COMPILE_OPTIONS>)
if(TARGET bench_avx2_models)
  paratime_add_precision(precision_avx2 -march=native -mno-avx512f)
endif()

paratime_add_benchmark(prediction ../analysis/trials.c)
target_include_directories(bench_prediction PRIVATE ${PROJECT_SOURCE_DIR}/lib) # for PT_TRY
target_link_libraries(bench_prediction PRIVATE paratime_problems)

paratime_add_benchmark(matrix_free)
paratime_add_benchmark(forced_heat)

find_path(KLU_INCLUDE_DIR klu.h PATH_SUFFIXES suitesparse REQUIRED)
find_library(SUNDIALS_KLU_LIBRARY sundials_sunlinsolklu REQUIRED)
paratime_add_benchmark(imex)
target_include_directories(bench_imex SYSTEM PRIVATE ${KLU_INCLUDE_DIR})
target_link_libraries(bench_imex PRIVATE ${ARKODE_LIBRARY} ${SUNDIALS_KLU_LIBRARY})

paratime_add_benchmark(mgrit heat_levels.c)
target_link_libraries(bench_mgrit PRIVATE paratime_problems)

paratime_add_benchmark(corrections)
target_link_libraries(bench_corrections PRIVATE paratime_problems)

paratime_add_benchmark(stiff)
target_compile_definitions(bench_stiff PRIVATE BANDED_EXAMPLE="$<TARGET_FILE:example_reaction_diffusion>")
add_dependencies(bench_stiff example_reaction_diffusion)

if(TARGET paratime::mpi)
  foreach(name ranks cluster)
    paratime_add_benchmark(${name} pendulums.c)
    target_link_libraries(bench_${name} PRIVATE paratime::mpi)
  endforeach()
  paratime_add_benchmark(cluster_mgrit heat_levels.c)
  target_link_libraries(bench_cluster_mgrit PRIVATE paratime::mpi paratime_problems)
  paratime_add_benchmark(cluster_pfasst)
  target_link_libraries(bench_cluster_pfasst PRIVATE paratime::mpi paratime_problems)
endif()
