# Builds everything with -fsanitize=${REPRISE_SANITIZERS}, and with assertions on.
set(REPRISE_SANITIZERS "" CACHE STRING "Such as address,undefined or thread")
if(NOT REPRISE_SANITIZERS)
  return()
endif()

add_compile_options(-fsanitize=${REPRISE_SANITIZERS} -fno-sanitize-recover=all
                    -fno-omit-frame-pointer -g1 -ffile-prefix-map=${PROJECT_SOURCE_DIR}=.)
add_compile_definitions(_GLIBCXX_ASSERTIONS)
add_link_options(-fsanitize=${REPRISE_SANITIZERS})

# These builds run once, so they are made quick to compile. Only core has loops worth optimising.
# UBSan's checks on every use of a pointer take a quarter of the time. Outside core and the
# fuzzers they are left to AddressSanitizer, which reports a null or wild pointer anyway.
set(in_core $<STREQUAL:$<TARGET_PROPERTY:NAME>,reprise_core>)
add_compile_options($<${in_core}:-O1>)
if(NOT REPRISE_FUZZ)
  foreach(check alignment null pointer-overflow vptr)
    add_compile_options($<$<NOT:${in_core}>:-fno-sanitize=${check}>)
  endforeach()
endif()

# Every program carries the sanitizers' settings, so it needs no environment variable.
add_library(sanitizer_settings OBJECT tests/support/sanitizer_settings.cc)
target_compile_options(sanitizer_settings PRIVATE -fno-sanitize=all)
set(in_program $<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>)
link_libraries($<BUILD_INTERFACE:$<${in_program}:$<TARGET_OBJECTS:sanitizer_settings>>>)
