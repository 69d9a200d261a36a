# What the templates in pkgconfig/ need, and the function that installs one.

# Writes `file` from the template of `name`, with that value for its variable `prefix`.
function(paratime_write_pc name file pc_prefix)
  foreach(kind LIBDIR INCLUDEDIR)
    string(TOLOWER ${kind} variable)
    cmake_path(APPEND pc_${variable} "\${prefix}" "${CMAKE_INSTALL_${kind}}")
  endforeach()
  configure_file(${PROJECT_SOURCE_DIR}/pkgconfig/${name}.pc.in ${file} @ONLY)
endfunction()

# The prefix starts from the file itself, so that an install can be moved. But pkg-config drops the
# flags for the system's directories only if they are spelt plainly, so under /usr it is "/usr".
# The choice waits for the install, which may be given another prefix.
function(paratime_install_pc name)
  if(IS_ABSOLUTE "${CMAKE_INSTALL_LIBDIR}")
    set(prefix ${CMAKE_INSTALL_PREFIX})
  else()
    file(RELATIVE_PATH up /${CMAKE_INSTALL_LIBDIR}/pkgconfig /)
    string(REGEX REPLACE "/$" "" prefix "\${pcfiledir}/${up}")
  endif()
  paratime_write_pc(${name} ${PROJECT_BINARY_DIR}/${name}.pc "${prefix}")
  paratime_write_pc(${name} ${PROJECT_BINARY_DIR}/system/${name}.pc /usr)
  string(CONFIGURE [[
    set(file "@PROJECT_BINARY_DIR@/@name@.pc")
    if(CMAKE_INSTALL_PREFIX STREQUAL "/usr")
      set(file "@PROJECT_BINARY_DIR@/system/@name@.pc")
    endif()
    set(directory "${CMAKE_INSTALL_PREFIX}/")
    cmake_path(APPEND directory "@CMAKE_INSTALL_LIBDIR@" pkgconfig)
    cmake_path(ABSOLUTE_PATH directory)
    file(INSTALL "${file}" DESTINATION "${directory}")]] code @ONLY)
  install(CODE "${code}")
endfunction()

# Sets `out` to the linker's flags for the library files and flags that follow.
function(paratime_link_flags out)
  set(flags)
  foreach(item ${ARGN})
    if(IS_ABSOLUTE ${item})
      cmake_path(GET item PARENT_PATH directory)
      cmake_path(GET item FILENAME name)
      if(NOT directory IN_LIST CMAKE_C_IMPLICIT_LINK_DIRECTORIES AND NOT -L${directory} IN_LIST flags)
        list(APPEND flags -L${directory})
      endif()
      string(REGEX REPLACE "^lib(.+)\\.(a|so|dylib)(\\.[0-9.]+)?$" "-l\\1" item ${name})
    elseif(NOT item MATCHES "^-")
      set(item -l${item})
    endif()
    list(APPEND flags ${item})
  endforeach()
  set(${out} ${flags} PARENT_SCOPE)
endfunction()

# Sets `out` to what a static LAPACK needs in turn: the run-time libraries of its compilers.
# OpenBLAS says which. Another is taken to be from gfortran.
function(paratime_lapack_needs out)
  find_package(PkgConfig QUIET)
  set(failed TRUE)
  if(PKG_CONFIG_FOUND AND paratime_WITH_OPENBLAS)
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

# Spelt out rather than required by name: not every LAPACK has a .pc file, and the order matters.
paratime_link_flags(library_flags ${paratime_klu_libraries} ${paratime_lapack_libraries})
paratime_lapack_needs(runtime_flags)
string(JOIN " " pc_private_libs ${library_flags} ${runtime_flags} -lpthread -lm)
