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

# With no optimiser, most of the time goes on parsing the same few headers.
function(reprise_precompile_headers)
  foreach(target reprise_server reprise_cli reprise_program)
    target_precompile_headers(${target} PRIVATE
      <algorithm> <condition_variable> <deque> <filesystem> <shared_mutex> <thread>
      <absl/container/flat_hash_map.h> <absl/status/statusor.h> <absl/strings/str_format.h>
      <absl/strings/str_split.h> <absl/time/time.h> <google/protobuf/message.h> <grpcpp/grpcpp.h>)
    # What ccache needs in order to cache them.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>)
    if(CCACHE)
      set_property(TARGET ${target} PROPERTY CXX_COMPILER_LAUNCHER
        env CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_ctime,include_file_mtime
        ${CMAKE_CXX_COMPILER_LAUNCHER})
    endif()
  endforeach()
endfunction()
cmake_language(DEFER CALL reprise_precompile_headers)

function(reprise_exempt target source option)
  set_source_files_properties(${source} TARGET_DIRECTORY ${target}
                              PROPERTIES COMPILE_OPTIONS "${option}")
endfunction()

function(reprise_exempt_sources)
  # The tests spend most of their time here, where ThreadSanitizer would check byte by byte. Every
  # row that it reads is reached through code that is checked.
  if(REPRISE_SANITIZERS STREQUAL thread)
    reprise_exempt(reprise_core core/index/dot_product.cc -fno-sanitize=thread)
  endif()
  # Instrumented, this would make every embedding many times slower. Only the embedder's own tests
  # pay for that, with a copy that takes its place.
  reprise_exempt(reprise_core core/embed/byte_matrix.cc -fno-sanitize=all)
  if(REPRISE_SANITIZERS MATCHES address AND TARGET core_embed_test)
    target_sources(core_embed_test PRIVATE core/embed/byte_matrix.cc)
    reprise_exempt(core_embed_test core/embed/byte_matrix.cc -O1)
  endif()
  # Likewise for the verifier's products.
  reprise_exempt(reprise_core core/verifier/matrix.cc "-fno-sanitize=all;-O2")
  if(REPRISE_SANITIZERS MATCHES address AND TARGET core_verifier_test)
    target_sources(core_verifier_test PRIVATE core/verifier/matrix.cc)
  endif()
  # hnswlib calls memcpy with a null pointer and no bytes, for a node without links.
  reprise_exempt(reprise_core core/index/proximity_graph.cc -fno-sanitize=nonnull-attribute)
  # Beast 1.81 asserts that five bytes have come when "0\r\n\r" has, and then waits as it should.
  reprise_exempt(reprise_server server/net/request_reader.cc -DBOOST_DISABLE_ASSERTS)
endfunction()
cmake_language(DEFER CALL reprise_exempt_sources)
