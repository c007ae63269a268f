reprise_layer(reprise_core)
target_link_libraries(reprise_core
  PUBLIC absl::any_invocable absl::flat_hash_map absl::flat_hash_set absl::node_hash_map
         absl::statusor absl::str_format absl::strings absl::time nlohmann_json::nlohmann_json
         Threads::Threads
  PRIVATE hnswlib openvino::runtime OpenSSL::Crypto PkgConfig::utf8proc simdjson::simdjson
          spdlog::spdlog SQLite::SQLite3 ${CLD2_LIBRARY})
target_compile_definitions(reprise_core PRIVATE REPRISE_BUILD_MODEL_DIR="${REPRISE_MODEL_DIR}")
