// The fuzzers' seeds, and the inputs with which they have found faults.
#include <fstream>

#include "support/engine.hpp"

int read_any(const std::string& bytes);

namespace awe::test {

TEST_CASE("Each input of the corpus is accepted or refused as its name says, and survives truncation") {
  int files = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(AWE_TEST_DATA "/../fuzz/corpus")) {
    if (!entry.is_regular_file()) continue;
#if !defined(AWE_HAS_BZIP2)
    if (entry.path().extension() == ".bz2") continue;
#endif
    std::ostringstream bytes;
    bytes << std::ifstream(entry.path(), std::ios::binary).rdbuf();
    INFO(entry.path());
    CHECK(read_any(bytes.str()) == (entry.path().filename().string().starts_with("bad") ? 1 : 0));
    for (size_t length = 0; length < bytes.str().size(); length += 7)
      CHECK_NOTHROW(read_any(bytes.str().substr(0, length)));
    ++files;
  }
  CHECK(files >= 8);
}

}  // namespace awe::test
