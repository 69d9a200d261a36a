# What the templates in pkgconfig/ need, and the function that installs one.

# Paths in a .pc file start from the file itself, so that an install can be moved.
file(RELATIVE_PATH pc_to_includedir
     ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})

function(paratime_install_pc name)
  configure_file(${PROJECT_SOURCE_DIR}/pkgconfig/${name}.pc.in ${PROJECT_BINARY_DIR}/${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

# Sets `out` to the linker's flags for the library files that follow.
function(paratime_link_flags out)
  set(flags)
  foreach(file ${ARGN})
    cmake_path(GET file PARENT_PATH directory)
    cmake_path(GET file FILENAME name)
    if(NOT directory IN_LIST CMAKE_C_IMPLICIT_LINK_DIRECTORIES)
      list(APPEND flags -L${directory})
    endif()
    string(REGEX REPLACE "^lib(.+)\\.(a|so|dylib)(\\.[0-9.]+)?$" "-l\\1" name ${name})
    list(APPEND flags ${name})
  endforeach()
  list(REMOVE_DUPLICATES flags)
  set(${out} ${flags} PARENT_SCOPE)
endfunction()

# Sets `out` to what the static OpenBLAS needs in turn: the run-time libraries of its compilers.
function(paratime_openblas_needs out)
  find_package(PkgConfig QUIET)
  set(failed TRUE)
  if(PKG_CONFIG_FOUND)
    execute_process(COMMAND ${PKG_CONFIG_EXECUTABLE} --static --libs-only-l --libs-only-other openblas
                    OUTPUT_VARIABLE flags RESULT_VARIABLE failed ERROR_QUIET)
  endif()
  if(failed)
    set(flags -lgfortran)
  endif()
  separate_arguments(flags UNIX_COMMAND "${flags}")
  list(REMOVE_ITEM flags -lopenblas -lpthread -lm)
  list(REMOVE_DUPLICATES flags)

  # libgfortran needs libquadmath on the processors that have one, which openblas.pc leaves out.
  if("-lgfortran" IN_LIST flags)
    execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=libquadmath.a
                    OUTPUT_VARIABLE quadmath OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    if(IS_ABSOLUTE "${quadmath}")
      list(APPEND flags -lquadmath)
    endif()
  endif()
  set(${out} ${flags} PARENT_SCOPE)
endfunction()

# Spelt out rather than required by name: not every LAPACKE has a .pc file, and the order matters.
paratime_link_flags(library_flags ${paratime_klu_libraries}
                    ${PARATIME_LAPACKE_LIBRARY} ${PARATIME_OPENBLAS_LIBRARY})
paratime_openblas_needs(runtime_flags)
string(JOIN " " pc_private_libs ${library_flags} ${runtime_flags} -lpthread -lm)
