#include "cli/command.h"

int main(int argc, char** argv) { return reprise::RunProgram(argc, argv); }
