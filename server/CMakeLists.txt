pkg_check_modules(re2 REQUIRED IMPORTED_TARGET re2)

reprise_layer(reprise_server)
target_link_libraries(reprise_server
  PUBLIC reprise_core reprise_cli reprise_proto
  PRIVATE Boost::headers CURL::libcurl gRPC::grpc++_reflection OpenSSL::SSL PkgConfig::hiredis
          PkgConfig::re2 prometheus-cpp::core simdjson::simdjson ZLIB::ZLIB)
target_compile_definitions(reprise_server PRIVATE REPRISE_VERSION="${PROJECT_VERSION}")
