# How every source file of the libraries is compiled.
function(paratime_add_objects target)
  add_library(${target} OBJECT ${ARGN})
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib)
  target_compile_definitions(${target} PRIVATE _GNU_SOURCE)
  # The same bits on every processor: no fused multiply-add and no reordering, whatever flags an
  # enclosing project uses.
  target_compile_options(${target} PRIVATE -fno-fast-math -ffp-contract=off -fno-math-errno
    -Wall -Wextra -Wconversion -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
    $<$<BOOL:${PARATIME_WERROR}>:-Werror>)
  if(PARATIME_COVERAGE)
    target_compile_options(${target} PRIVATE --coverage -fprofile-update=atomic)
  endif()
  target_link_libraries(${target} PRIVATE paratime::dependencies)
endfunction()

# The core is every C file here, except those of the separate libraries and the kernels.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.c)
list(FILTER sources EXCLUDE REGEX "^(mpi|fortran)/|/kernel\\.c$")
if(NOT paratime_WITH_KLU)
  list(FILTER sources EXCLUDE REGEX "^linalg/sparse_")
endif()
paratime_add_objects(paratime_objects ${sources})
if(paratime_WITH_KLU)
  target_include_directories(paratime_objects SYSTEM PRIVATE ${PARATIME_KLU_INCLUDE_DIR})
  target_compile_definitions(paratime_objects PRIVATE PT_HAVE_KLU)
endif()
set(objects $<TARGET_OBJECTS:paratime_objects>)

# The kernels spell out their vectors. What they leave scalar is faster that way.
# Aligned functions keep their speed from shifting with changes elsewhere.
macro(paratime_add_kernel name vector_bytes)
  paratime_add_objects(paratime_kernel_${name} propagator/rk/kernel.c propagator/collocation/kernel.c)
  target_compile_definitions(paratime_kernel_${name} PRIVATE
    PT_KERNEL=${name} PT_VECTOR_BYTES=${vector_bytes})
  target_compile_options(paratime_kernel_${name} PRIVATE -fno-tree-vectorize -falign-functions=64 ${ARGN})
  list(APPEND objects $<TARGET_OBJECTS:paratime_kernel_${name}>)
endmacro()

paratime_add_kernel(portable 16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$")
  paratime_add_kernel(avx2 32 -mavx2)
  paratime_add_kernel(avx512 64 -mavx512f)
  target_compile_definitions(paratime_objects PRIVATE PT_X86_KERNELS)
endif()

# Gives the symbols of a shared library the versions in cmake/<its name>.map.in.
function(paratime_version_symbols target)
  if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
    get_target_property(name ${target} OUTPUT_NAME)
    set(script ${CMAKE_CURRENT_BINARY_DIR}/${name}.map)
    configure_file(${PROJECT_SOURCE_DIR}/cmake/${name}.map.in ${script} @ONLY)
    target_link_options(${target} PRIVATE "LINKER:--version-script=${script}")
    set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS ${script})
  endif()
endfunction()

# The targets <target> and <target>_static, which are lib<name>.so and lib<name>.a.
function(paratime_add_libraries target name)
  add_library(${target} SHARED ${ARGN})
  add_library(${target}_static STATIC ${ARGN})
  set_target_properties(${target} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
  set_target_properties(${target} ${target}_static PROPERTIES OUTPUT_NAME ${name})
endfunction()

paratime_add_libraries(paratime paratime ${objects})
paratime_version_symbols(paratime)
add_library(paratime::paratime ALIAS paratime)
add_library(paratime::static ALIAS paratime_static)
set_target_properties(paratime_static PROPERTIES EXPORT_NAME static)
foreach(target paratime paratime_static)
  target_include_directories(${target} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${target} PRIVATE paratime::dependencies)
endforeach()

if(PARATIME_BUILD_MPI AND MPI_C_FOUND)
  add_subdirectory(mpi)
endif()
