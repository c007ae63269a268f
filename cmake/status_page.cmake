# Compiles the status page's files into the server, as raw string literals.
set(folder ${PROJECT_SOURCE_DIR}/server/front/admin/status_page)
file(GLOB files CONFIGURE_DEPENDS ${folder}/*.html ${folder}/*.css ${folder}/*.js ${folder}/*.svg)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})

set(cases "")
foreach(file IN LISTS files)
  cmake_path(GET file FILENAME name)
  file(READ ${file} content)
  string(APPEND cases "  if (name == \"${name}\") return R\"embedded(${content})embedded\";\n")
endforeach()

file(CONFIGURE OUTPUT status_page_files.cc @ONLY CONTENT [[
#include "server/front/admin/status_page/files.h"

std::optional<absl::string_view> reprise::server::StatusPageFile(absl::string_view name) {
@cases@  return std::nullopt;
}
]])
target_sources(reprise_server PRIVATE ${PROJECT_BINARY_DIR}/status_page_files.cc)
