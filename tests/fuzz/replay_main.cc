// Runs a fuzz target on each file of a folder, and on its beginnings, without libFuzzer.
#include <filesystem>
#include <fstream>
#include <iostream>
#include <iterator>
#include <vector>

#include "tests/fuzz/fuzz.h"

int main(int argc, char** argv) {
  REPRISE_FUZZ_CHECK(argc == 2);
  int files = 0;
  for (const auto& entry : std::filesystem::directory_iterator(argv[1])) {
    std::cout << entry.path() << '\n' << std::flush;
    std::ifstream file(entry.path(), std::ios::binary);
    const std::vector<char> bytes(std::istreambuf_iterator<char>(file), {});
    for (size_t size = 1; size <= bytes.size(); ++size) {
      // A copy of just this size, so that AddressSanitizer sees any read past its end.
      const std::vector<char> beginning(bytes.data(), bytes.data() + size);
      reprise::Fuzz({beginning.data(), size});
    }
    ++files;
  }
  REPRISE_FUZZ_CHECK(files > 0);
}
