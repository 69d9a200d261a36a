# A user's project in the one language LANGUAGE, which finds the installed package. POLICIES may
# name an old version of CMake to behave as.
if(NOT POLICIES)
  set(POLICIES 3.21)
elseif(CMAKE_VERSION VERSION_GREATER 3.99)
  set(POLICIES 3.5) # the oldest that CMake 4 knows
endif()
cmake_minimum_required(VERSION ${POLICIES})
project(user ${LANGUAGE})
cmake_policy(GET CMP0057 policy_before)

find_package(paratime 2 QUIET)
if(paratime_FOUND)
  message(FATAL_ERROR "Version ${paratime_VERSION} was taken for version 2")
endif()

function(add_program name source library)
  add_executable(${name} ${source})
  set_source_files_properties(${source} PROPERTIES LANGUAGE ${LANGUAGE})
  target_link_libraries(${name} PRIVATE ${library} m)
endfunction()

if(LANGUAGE STREQUAL Fortran)
  find_package(paratime 1.0 REQUIRED COMPONENTS fortran)
  add_program(shared ../kinetics.f90 paratime::fortran)
  add_program(static ../kinetics.f90 paratime::fortran_static)
  set_target_properties(static PROPERTIES Fortran_MODULE_DIRECTORY modules)
  add_dependencies(static shared)
else()
  # A second call, as from another part of a project, must do no harm.
  find_package(paratime 1.0 REQUIRED)
  find_package(paratime 1.0 REQUIRED COMPONENTS static mpi)
  add_program(shared ../solve.c paratime::paratime)
  add_program(static ../solve.c paratime::static)
  foreach(library mpi mpi_static)
    add_program(${library} ../solve.c paratime::${library})
    target_compile_definitions(${library} PRIVATE OVER_RANKS)
  endforeach()
endif()

cmake_policy(GET CMP0057 policy_after)
if(NOT "${policy_after}" STREQUAL "${policy_before}")
  message(FATAL_ERROR "find_package changed this project's policies")
endif()
