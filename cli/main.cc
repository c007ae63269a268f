#include "cli/settings/command.h"

int main(int argc, char** argv) { return reprise::cli::RunProgram(argc, argv); }
