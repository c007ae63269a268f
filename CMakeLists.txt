cmake_minimum_required(VERSION 3.25)
project(Reprise VERSION 0.1.0 DESCRIPTION "A semantic cache proxy for LLM APIs" LANGUAGES C CXX)

option(REPRISE_TESTS "Build the tests" ON)

include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)
include(cmake/sanitizers.cmake)
include(cmake/layers.cmake)

add_subdirectory(proto)
add_subdirectory(core)
add_subdirectory(client)
add_subdirectory(server)
add_subdirectory(cli)
add_subdirectory(bench/speed)
add_subdirectory(bench/verifier)

get_property(commands GLOBAL PROPERTY REPRISE_COMMANDS)
add_library(reprise_program OBJECT cli/main.cc ${commands})
target_link_libraries(reprise_program PUBLIC reprise_cli)

add_executable(reprise)
target_link_libraries(reprise PRIVATE reprise_program)
add_dependencies(reprise include_cycles)

include(cmake/status_page.cmake)
include(cmake/verifier_weights.cmake)
include(cmake/package.cmake)

if(REPRISE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
