# Makes the sources under the current folder a static library. A file named *_command.cc registers
# a verb of the program, so it is linked into the program itself, where no linker can drop it.
# A subfolder with a CMakeLists.txt of its own is left to that.
function(reprise_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc *.h)
  list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  file(GLOB subprojects CONFIGURE_DEPENDS */CMakeLists.txt)
  foreach(subproject IN LISTS subprojects)
    cmake_path(GET subproject PARENT_PATH folder)
    file(GLOB_RECURSE foreign ${folder}/*)
    list(REMOVE_ITEM sources ${foreign})
  endforeach()
  set(commands ${sources})
  list(FILTER commands INCLUDE REGEX "_command\\.cc$")
  list(FILTER sources EXCLUDE REGEX "_command\\.cc$")
  set_property(GLOBAL APPEND PROPERTY REPRISE_COMMANDS ${commands})

  add_library(${name} STATIC ${sources} CMakeLists.txt)
  set_target_properties(${name} PROPERTIES LINKER_LANGUAGE CXX)
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
endfunction()

# Fails the build if two folders include each other, however indirectly.
add_custom_target(include_cycles ALL
  COMMAND scripts/lib/include-cycles.sh bench cli client core proto server
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} COMMENT "Checking for include cycles")
