file(GLOB protos CONFIGURE_DEPENDS reprise/v1/*.proto)
add_library(reprise_proto STATIC ${protos})
target_link_libraries(reprise_proto PUBLIC gRPC::grpc++ protobuf::libprotobuf)
target_include_directories(reprise_proto SYSTEM PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}> $<INSTALL_INTERFACE:include>)
set_target_properties(reprise_proto PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_NAME proto)

protobuf_generate(TARGET reprise_proto LANGUAGE cpp)
protobuf_generate(TARGET reprise_proto LANGUAGE grpc
  GENERATE_EXTENSIONS .grpc.pb.h .grpc.pb.cc
  PLUGIN "protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>")

# For the server alone: an application may well have its own copy.
add_library(reprise_proto_health STATIC grpc/health/v1/health.proto)
target_link_libraries(reprise_proto_health PUBLIC reprise_proto)
protobuf_generate(TARGET reprise_proto_health LANGUAGE cpp)

# What clang-tidy needs of this folder, with nothing compiled.
get_target_property(headers reprise_proto SOURCES)
list(APPEND headers ${CMAKE_CURRENT_BINARY_DIR}/grpc/health/v1/health.pb.h)
list(FILTER headers INCLUDE REGEX "\\.pb\\.h$")
add_custom_target(reprise_proto_headers DEPENDS ${headers})

# The client package needs the library and its headers; other languages need the .proto files.
install(TARGETS reprise_proto EXPORT RepriseTargets ARCHIVE DESTINATION lib COMPONENT client)
install(DIRECTORY reprise ${CMAKE_CURRENT_BINARY_DIR}/reprise DESTINATION include COMPONENT client
        FILES_MATCHING PATTERN *.h PATTERN *.proto)

# What the server and the verbs share, and the client library does without.
add_library(reprise_proto_json STATIC json.cc)
target_link_libraries(reprise_proto_json
  PUBLIC reprise_proto reprise_proto_health absl::status absl::str_format absl::time)
target_include_directories(reprise_proto_json PUBLIC ${PROJECT_SOURCE_DIR})
