# The benchmark suite's problems. Every test may use them too.
add_library(paratime_problems STATIC problems.c published.c forced_heat.c rough.c sine_heat.c nonstiff.c stiff.c)
target_include_directories(paratime_problems PUBLIC .. ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(paratime_problems PRIVATE _GNU_SOURCE)
# Without this, a batch callback that takes a square root is not vectorised.
target_compile_options(paratime_problems PRIVATE -fno-math-errno)
target_link_libraries(paratime_problems PUBLIC m PRIVATE paratime_models paratime_native)
