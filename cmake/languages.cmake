include(CheckLanguage)

# Sets `out` to whether optional parts can be written in `language`, whose flags start from the
# environment variable `flags`. Its programs cannot link a sanitized library unless they are too.
function(paratime_check_language out language flags)
  check_language(${language})
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  set(usable ${CMAKE_${language}_COMPILER})
  if(usable AND "${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${type}}" MATCHES "-fsanitize=" AND NOT
     "${CMAKE_${language}_FLAGS} ${CMAKE_${language}_FLAGS_${type}} $ENV{${flags}}" MATCHES "-fsanitize=")
    message(STATUS "The flags for C have -fsanitize and those for ${language} do not, so it is not used")
    set(usable FALSE)
  endif()
  set(${out} ${usable} PARENT_SCOPE)
endfunction()
