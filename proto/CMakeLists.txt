file(GLOB protos CONFIGURE_DEPENDS reprise/v1/*.proto)
add_library(reprise_proto STATIC ${protos})
target_link_libraries(reprise_proto PUBLIC gRPC::grpc++ protobuf::libprotobuf)
target_include_directories(reprise_proto SYSTEM PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
set_target_properties(reprise_proto PROPERTIES POSITION_INDEPENDENT_CODE ON)

protobuf_generate(TARGET reprise_proto LANGUAGE cpp)
protobuf_generate(TARGET reprise_proto LANGUAGE grpc
  GENERATE_EXTENSIONS .grpc.pb.h .grpc.pb.cc
  PLUGIN "protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>")

# What clang-tidy needs of this folder, with nothing compiled.
get_target_property(headers reprise_proto SOURCES)
list(FILTER headers INCLUDE REGEX "\\.pb\\.h$")
add_custom_target(reprise_proto_headers DEPENDS ${headers})
