# What `cmake --install` and CPack lay out, under any prefix:
#
#   bin/reprise
#   lib/reprise/               OpenVINO, with its CPU plugin alone
#   share/reprise/models/      the default model
#   share/reprise/licenses/    third parties' notices
set_target_properties(reprise PROPERTIES INSTALL_RPATH $ORIGIN/../lib/reprise)
install(TARGETS reprise DESTINATION bin COMPONENT program)

set(libs ${REPRISE_NATIVE_DIR}/openvino/libs)
file(GLOB runtime ${libs}/libopenvino.so.* ${libs}/libopenvino_intel_cpu_plugin.so
     ${libs}/libtbb.so.* ${libs}/libtbbmalloc.so.*)
install(FILES ${runtime} DESTINATION lib/reprise COMPONENT program)

install(DIRECTORY ${REPRISE_MODEL_DIR} DESTINATION share/reprise/models COMPONENT program)

set(licenses share/reprise/licenses)
file(GLOB openvino_licenses ${REPRISE_NATIVE_DIR}/openvino-*.dist-info/licenses)
install(FILES THIRD_PARTY_NOTICES.md DESTINATION ${licenses} COMPONENT program)
install(DIRECTORY ${openvino_licenses}/ DESTINATION ${licenses}/openvino COMPONENT program)
install(FILES ${REPRISE_NATIVE_DIR}/hnswlib/LICENSE DESTINATION ${licenses}/hnswlib
        COMPONENT program)
# The libraries whose headers put code of theirs into the program.
foreach(package libabsl-dev libboost${Boost_VERSION_MAJOR}.${Boost_VERSION_MINOR}-dev libcli11-dev
        libfmt-dev libgrpc++-dev libprotobuf-dev libsimdjson-dev libspdlog-dev libtomlplusplus-dev
        nlohmann-json3-dev)
  install(FILES /usr/share/doc/${package}/copyright DESTINATION ${licenses}/${package}
          COMPONENT program OPTIONAL)
endforeach()

set(CPACK_GENERATOR DEB TGZ)
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};${PROJECT_NAME};program;/")
set(CPACK_PACKAGE_NAME reprise)
set(CPACK_PACKAGE_CONTACT "The Reprise authors")
set(CPACK_PACKAGE_DESCRIPTION "Answers a prompt from its cache when an earlier answer will do,
holds wrong answers to a budget, and reports them beside the savings.")
set(CPACK_PACKAGE_FILE_NAME reprise-${PROJECT_VERSION}-linux-${CMAKE_SYSTEM_PROCESSOR})
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_DEPENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
