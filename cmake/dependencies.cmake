# Debian's libraries, the archives that scripts/fetch-native unpacks, and the default model.
find_package(Threads REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(Boost 1.81 CONFIG REQUIRED)
find_package(CURL REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(simdjson CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)
pkg_check_modules(tomlplusplus REQUIRED IMPORTED_TARGET tomlplusplus)
pkg_check_modules(hiredis REQUIRED IMPORTED_TARGET hiredis)
find_library(CLD2_LIBRARY cld2 REQUIRED)

execute_process(
  COMMAND ${PROJECT_SOURCE_DIR}/scripts/fetch-native
  OUTPUT_VARIABLE REPRISE_NATIVE_DIR OUTPUT_STRIP_TRAILING_WHITESPACE
  COMMAND_ERROR_IS_FATAL ANY)
execute_process(
  COMMAND ${PROJECT_SOURCE_DIR}/scripts/fetch-model
  OUTPUT_VARIABLE REPRISE_MODEL_DIR OUTPUT_STRIP_TRAILING_WHITESPACE
  COMMAND_ERROR_IS_FATAL ANY)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS
             scripts/requirements/native.txt scripts/requirements/model-default.txt)
unset(OpenVINO_DIR CACHE)  # The folder changes with the pins.
find_package(OpenVINO CONFIG REQUIRED COMPONENTS Runtime
             PATHS ${REPRISE_NATIVE_DIR}/openvino/cmake NO_DEFAULT_PATH)

add_library(hnswlib INTERFACE)
target_include_directories(hnswlib SYSTEM INTERFACE ${REPRISE_NATIVE_DIR}/hnswlib)
