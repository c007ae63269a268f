# Compiles the verifier's weights into the program, each file as a string literal.
file(GLOB files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/core/verifier/weights/*.safetensors)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})

foreach(file IN LISTS files)
  cmake_path(GET file STEM name)
  set(literal ${PROJECT_BINARY_DIR}/weights/verifier_${name}.inc)
  if(${file} IS_NEWER_THAN ${literal})
    file(READ ${file} digits HEX)
    string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${digits}")
    file(WRITE ${literal} "\"${escaped}\"\n")
  endif()
endforeach()
set_source_files_properties(core/verifier/shipped_weights.cc TARGET_DIRECTORY reprise_core
                            PROPERTIES INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR}/weights)
