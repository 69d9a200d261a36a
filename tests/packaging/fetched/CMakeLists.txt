# A user's project that builds the library from the git repository at URL, with settings of its own.
cmake_minimum_required(VERSION 3.21)
project(user LANGUAGES C)
set(CMAKE_C_STANDARD 99)
enable_testing()

function(list_settings out)
  foreach(name CMAKE_BUILD_TYPE CMAKE_C_FLAGS CMAKE_C_STANDARD CMAKE_C_EXTENSIONS
               CMAKE_INSTALL_PREFIX CMAKE_INSTALL_RPATH BUILD_SHARED_LIBS CPACK_GENERATOR
               BLA_VENDOR CMAKE_INSTALL_DEFAULT_COMPONENT_NAME)
    list(APPEND settings "${name}=${${name}}")
  endforeach()
  foreach(name COMPILE_OPTIONS COMPILE_DEFINITIONS INCLUDE_DIRECTORIES LINK_OPTIONS)
    get_directory_property(value ${name})
    list(APPEND settings "${name}=${value}")
  endforeach()
  get_property(languages GLOBAL PROPERTY ENABLED_LANGUAGES)
  set(${out} "${settings};${languages}" PARENT_SCOPE)
endfunction()

list_settings(before)
include(FetchContent)
FetchContent_Declare(paratime GIT_REPOSITORY ${URL} GIT_TAG main)
FetchContent_MakeAvailable(paratime)
list_settings(after)
if(NOT before STREQUAL after)
  message(FATAL_ERROR "The library changed this project's settings from\n${before}\nto\n${after}")
endif()

get_directory_property(directories DIRECTORY ${paratime_SOURCE_DIR} SUBDIRECTORIES)
list(FILTER directories EXCLUDE REGEX "/lib$")
if(directories OR EXISTS ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
  message(FATAL_ERROR "More than the library is built: ${directories}")
endif()

add_executable(shared ../solve.c)
target_link_libraries(shared PRIVATE paratime::paratime m)
add_executable(static ../solve.c)
target_link_libraries(static PRIVATE paratime::static m)
