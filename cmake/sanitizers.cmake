# Builds everything with -fsanitize=${REPRISE_SANITIZERS}, and with assertions on.
#
# These builds run once and are thrown away, so they are made quick to compile: no optimisation
# outside core's inner loops, and only the debug information that a stack trace needs.
set(REPRISE_SANITIZERS "" CACHE STRING "Such as address,undefined or thread")
if(NOT REPRISE_SANITIZERS)
  return()
endif()

add_compile_options(-fsanitize=${REPRISE_SANITIZERS} -fno-sanitize-recover=all
                    -fno-omit-frame-pointer -g1 -ffile-prefix-map=${PROJECT_SOURCE_DIR}=.
                    $<$<STREQUAL:$<TARGET_PROPERTY:NAME>,reprise_core>:-O1>)
add_compile_definitions(_GLIBCXX_ASSERTIONS)
add_link_options(-fsanitize=${REPRISE_SANITIZERS})

# Every program carries the sanitizers' settings, so it needs no environment variable.
add_library(sanitizer_settings OBJECT tests/support/sanitizer_settings.cc)
target_compile_options(sanitizer_settings PRIVATE -fno-sanitize=all)
link_libraries($<$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>:$<TARGET_OBJECTS:sanitizer_settings>>)
