# Flags, variables and settings files. The server declares its settings with this, so it is a
# library of its own, below the server.
reprise_layer(reprise_settings)
target_link_libraries(reprise_settings PUBLIC reprise_core PRIVATE PkgConfig::tomlplusplus PkgConfig::utf8proc)
target_compile_definitions(reprise_settings PRIVATE REPRISE_VERSION="${PROJECT_VERSION}")
