# The C++ client library, which needs only gRPC and the generated code.
file(GLOB library_sources CONFIGURE_DEPENDS library/*.cc)
add_library(reprise_client_library STATIC ${library_sources})
target_link_libraries(reprise_client_library PUBLIC reprise_proto absl::statusor absl::strings)
target_include_directories(reprise_client_library
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_features(reprise_client_library PUBLIC cxx_std_17)
set_target_properties(reprise_client_library PROPERTIES
  POSITION_INDEPENDENT_CODE ON EXPORT_NAME client)
add_library(reprise_client ALIAS reprise_client_library)  # As tests/client knows it.

# `cmake --install build --component client` installs it for find_package(Reprise).
include(CMakePackageConfigHelpers)
write_basic_package_version_file(RepriseConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(TARGETS reprise_client_library EXPORT RepriseTargets
        ARCHIVE DESTINATION lib COMPONENT client)
install(DIRECTORY include/reprise DESTINATION include COMPONENT client)
install(EXPORT RepriseTargets NAMESPACE Reprise:: DESTINATION lib/cmake/Reprise COMPONENT client)
install(FILES RepriseConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/RepriseConfigVersion.cmake
        DESTINATION lib/cmake/Reprise COMPONENT client)
