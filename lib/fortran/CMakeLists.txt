# A .mod file belongs to one compiler and processor, so it goes beside the libraries.
set(built_modules ${CMAKE_CURRENT_BINARY_DIR}/modules)
set(installed_modules ${CMAKE_INSTALL_LIBDIR}/paratime/fortran)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/paratime)
install(DIRECTORY ${built_modules}/ DESTINATION ${installed_modules} FILES_MATCHING PATTERN *.mod)
install(FILES ${PROJECT_SOURCE_DIR}/cmake/paratime-fortran.cmake DESTINATION ${package_dir})

# Without -frecursive, gfortran moves large local arrays to static storage, which threads share.
set(gfortran_options -std=f2008 -frecursive -Wall -Wextra $<$<BOOL:${PARATIME_WERROR}>:-Werror>)

# The targets paratime::<part> and paratime::<part>_static, with their installation. Each links the
# targets after BELOW that are of its own kind.
function(paratime_add_fortran_libraries part)
  cmake_parse_arguments(PARSE_ARGV 1 "" "" "" "BELOW;SOURCES")
  set(target paratime_${part})
  string(REPLACE _ - name ${target})
  paratime_add_libraries(${target} ${name})
  target_sources(${target} PRIVATE ${_SOURCES})
  target_sources(${target}_static PRIVATE $<TARGET_OBJECTS:${target}>)
  add_dependencies(${target}_static ${target})
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:${gfortran_options}>")
  set_target_properties(${target} PROPERTIES
    Fortran_MODULE_DIRECTORY ${built_modules} C_VISIBILITY_PRESET hidden)
  if(NOT DEFINED CMAKE_INSTALL_RPATH AND NOT APPLE)
    set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN")
  endif()

  foreach(kind "" _static)
    add_library(paratime::${part}${kind} ALIAS ${target}${kind})
    set_target_properties(${target}${kind} PROPERTIES EXPORT_NAME ${part}${kind} LINKER_LANGUAGE Fortran)
    target_include_directories(${target}${kind} INTERFACE
      $<BUILD_INTERFACE:${built_modules}> $<INSTALL_INTERFACE:${installed_modules}>)
    foreach(below ${_BELOW})
      target_link_libraries(${target}${kind} PUBLIC ${below}${kind})
    endforeach()
  endforeach()

  install(TARGETS ${target} ${target}_static EXPORT ${name}-targets ${paratime_library_components})
  install(EXPORT ${name}-targets NAMESPACE paratime:: DESTINATION ${package_dir})
  paratime_install_pc(${name})
endfunction()

# Writes <name>.f90 with generate/<name>.awk, from the sources that follow.
find_program(PARATIME_AWK NAMES awk gawk mawk REQUIRED)
function(paratime_generate_fortran name)
  set(output ${CMAKE_CURRENT_BINARY_DIR}/${name}.f90)
  add_custom_command(OUTPUT ${output}
    COMMAND ${PARATIME_AWK} -v output=${output} -f generate/parse.awk -f generate/${name}.awk ${ARGN}
    DEPENDS generate/parse.awk generate/${name}.awk ${ARGN}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR} VERBATIM)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS *.f90)
list(FILTER sources EXCLUDE REGEX "/mpi\\.f90$")
set(wrappers ${sources})
list(FILTER wrappers EXCLUDE REGEX "/(callbacks|handles)\\.f90$")
paratime_generate_fortran(holders callbacks.f90)
paratime_generate_fortran(overloads callbacks.f90 ${wrappers})
paratime_add_fortran_libraries(fortran BELOW paratime SOURCES ${sources} constants.F90 primitives.c
  ${CMAKE_CURRENT_BINARY_DIR}/holders.f90 ${CMAKE_CURRENT_BINARY_DIR}/overloads.f90)
set_property(SOURCE constants.F90 PROPERTY COMPILE_DEFINITIONS PT_VERSION="${PROJECT_VERSION}"
  PT_MAJOR=${PROJECT_VERSION_MAJOR} PT_MINOR=${PROJECT_VERSION_MINOR} PT_PATCH=${PROJECT_VERSION_PATCH})

# A library of its own, so that a program without ranks does not load MPI.
if(TARGET paratime_mpi)
  paratime_add_fortran_libraries(mpi_fortran BELOW paratime_fortran paratime_mpi SOURCES mpi.f90)
endif()
