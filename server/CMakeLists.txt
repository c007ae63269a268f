reprise_layer(reprise_server)
target_link_libraries(reprise_server
  PUBLIC reprise_core reprise_settings reprise_proto_json
  PRIVATE Boost::headers CURL::libcurl gRPC::grpc++_reflection OpenSSL::SSL PkgConfig::hiredis
          re2::re2 prometheus-cpp::core simdjson::simdjson ZLIB::ZLIB)
target_compile_definitions(reprise_server PRIVATE REPRISE_VERSION="${PROJECT_VERSION}")
