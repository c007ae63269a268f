reprise_layer(reprise_server)
target_link_libraries(reprise_server
  PUBLIC reprise_core reprise_settings reprise_proto_json
  PRIVATE Boost::headers CURL::libcurl gRPC::grpc++_reflection OpenSSL::SSL PkgConfig::hiredis
          re2::re2 prometheus-cpp::core simdjson::simdjson ZLIB::ZLIB)
target_compile_definitions(reprise_server PRIVATE REPRISE_VERSION="${PROJECT_VERSION}")

# The pins of `--embedder multilingual`, as a string literal.
set(pins ${PROJECT_SOURCE_DIR}/scripts/requirements/model-multilingual.txt)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${pins})
file(READ ${pins} listed)
file(CONFIGURE OUTPUT pins/model_multilingual.inc CONTENT "R\"(${listed})\"\n" @ONLY)
set_source_files_properties(embed/embedder_setup.cc
                            PROPERTIES INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR}/pins)
