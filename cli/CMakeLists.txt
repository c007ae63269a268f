reprise_layer(reprise_cli)
target_link_libraries(reprise_cli PUBLIC reprise_core PRIVATE PkgConfig::tomlplusplus PkgConfig::utf8proc)
target_compile_definitions(reprise_cli PRIVATE REPRISE_VERSION="${PROJECT_VERSION}")
