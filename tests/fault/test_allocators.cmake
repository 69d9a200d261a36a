# Fails unless aligned_alloc, called from one file, is the only allocator that LIBRARY names: the
# counts of support/resources.c would miss any other.
# KLU has its own allocator, which fault/test_klu.c counts and makes fail.
execute_process(COMMAND ${NM} -A -u ${LIBRARY} OUTPUT_VARIABLE symbols COMMAND_ERROR_IS_FATAL ANY)
set(allocators "(m|c|re|v|aligned_)alloc|reallocarray|(posix_)?memalign|mmap(64)?|strn?dup")
string(APPEND allocators "|(__)?v?asprintf(_chk)?|getline|(__)?getdelim|open_memstream")
string(REGEX MATCHALL "[^:\n]+: +U (${allocators})\n" uses "${symbols}")
if(NOT uses MATCHES "^memory\\.c\\.o: +U aligned_alloc\n$")
  message(FATAL_ERROR "Only pt_allocate may allocate, but the library has:\n${uses}")
endif()
