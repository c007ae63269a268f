# fuzz/NAME_fuzzer.cc becomes NAME_fuzzer. In most builds that is a test, which replays
# fuzz/corpus/NAME. With REPRISE_FUZZ it is a libFuzzer program, and compiles only the parsers.
option(REPRISE_FUZZ "Build the fuzz targets with libFuzzer; needs Clang" OFF)

if(REPRISE_FUZZ)
  set(parsers core/base/log.cc core/embed/alphabet.cc core/embed/character_map.cc
      core/embed/unigram.cc core/embed/word_*.cc core/io/*.cc server/wire/*.cc
      server/wire/*/*.cc)
  list(TRANSFORM parsers PREPEND ${PROJECT_SOURCE_DIR}/)
  file(GLOB parsers CONFIGURE_DEPENDS ${parsers})
  list(FILTER parsers EXCLUDE REGEX "/proto_[a-z]+\\.cc$")
  add_library(fuzz_support STATIC fuzz/libfuzzer_main.cc ${parsers})
  target_include_directories(fuzz_support PUBLIC ${PROJECT_SOURCE_DIR})
  target_compile_options(fuzz_support PUBLIC -O1 -fsanitize=fuzzer-no-link)
  target_link_options(fuzz_support PUBLIC -fsanitize=fuzzer)
  target_link_libraries(fuzz_support PUBLIC absl::flat_hash_map absl::random_random absl::statusor
                        absl::str_format absl::time OpenSSL::Crypto PkgConfig::utf8proc
                        simdjson::simdjson spdlog::spdlog)
else()
  add_library(fuzz_support STATIC fuzz/replay_main.cc)
  target_link_libraries(fuzz_support PUBLIC reprise_server)
endif()

add_custom_target(fuzzers)
file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/*_fuzzer.cc)
foreach(source IN LISTS fuzzers)
  cmake_path(GET source STEM target)
  string(REPLACE _fuzzer "" name ${target})
  add_executable(${target} ${source})
  target_link_libraries(${target} PRIVATE fuzz_support)
  add_dependencies(fuzzers ${target})
  if(NOT REPRISE_FUZZ)
    add_test(NAME ${target} COMMAND ${target} ${CMAKE_CURRENT_LIST_DIR}/corpus/${name})
  endif()
endforeach()
