find_package(GTest CONFIG REQUIRED)

# Test code is cheap to run and dear to optimise.
add_compile_options(-O0)

# One program for each folder of *_test.cc files: tests/core/risk becomes core_risk_test. It takes
# the folder's other sources too, and runs in the checkout's root.
file(GLOB_RECURSE tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cc)
list(TRANSFORM tests REPLACE "/[^/]+$" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
add_custom_target(unit_tests)
add_custom_target(tsan_tests)
foreach(folder IN LISTS folders)
  string(REPLACE "/" "_" name ${folder}_test)
  string(REGEX MATCH "^[^/]+" layer ${folder})
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE reprise_${layer} GTest::gmock GTest::gtest_main)
  add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES LABELS ${layer} TIMEOUT 900)
  add_dependencies(unit_tests ${name})
  # ThreadSanitizer cannot see gRPC's locks, so it runs only the tests that never reach them.
  if(layer STREQUAL core OR folder STREQUAL server/proxy)
    add_dependencies(tsan_tests ${name})
    set_property(TEST ${name} APPEND PROPERTY LABELS tsan)
  endif()
endforeach()
target_sources(server_proxy_test PRIVATE core/engine/fixture.cc)

# hnswlib takes its nodes' locks in any order, which is safe under the index's own. The tests left
# out have one thread, and would take minutes.
if(REPRISE_SANITIZERS STREQUAL thread)
  set_property(TEST core_index_test PROPERTY ENVIRONMENT TSAN_OPTIONS=detect_deadlocks=0
               GTEST_FILTER=-*FindsTheNearest*:*ChurnKeeps*:*EqualVectors*)
endif()

# The program again, plus a verb that serves on a clock which the end-to-end tests move.
file(GLOB test_commands CONFIGURE_DEPENDS support/*_command.cc)
add_executable(reprise_clocked ${test_commands})
target_link_libraries(reprise_clocked PRIVATE reprise_program)

include(fuzz/fuzz.cmake)
