# The parts of scripts/bench that need C++. None of it is in the reprise program.
file(GLOB sources CONFIGURE_DEPENDS probe/*.cc)
add_executable(reprise_probe ${PROJECT_SOURCE_DIR}/cli/main.cc ${sources})
target_link_libraries(reprise_probe PRIVATE reprise_server)
