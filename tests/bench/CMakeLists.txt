add_library(paratime_bench STATIC bench.c)
target_include_directories(paratime_bench PUBLIC .)
target_compile_definitions(paratime_bench PUBLIC _GNU_SOURCE)
target_link_libraries(paratime_bench PUBLIC paratime::paratime m)

# A benchmark is the program build/tests/bench/<name>, from <name>.c and any further sources.
function(paratime_add_benchmark name)
  add_executable(bench_${name} ${name}.c ${ARGN})
  set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(bench_${name} PRIVATE paratime_bench paratime_models paratime_native)
endfunction()
