// Runs the awe command as a user does.
#pragma once

#include <sys/wait.h>

#include <nlohmann/json.hpp>

#include "support/engine.hpp"

namespace awe::test {

class Shell : public TemporaryFolder {
 public:
  struct Result {
    int status;
    std::string output, errors;
  };

  // In this folder, with awe on the path.
  [[nodiscard]] Result run(const std::string& command) const {
    const int status = std::system(("cd '" + path() + "' && PATH='" AWE_COMMAND_FOLDER "':$PATH && (" +
                                    command + ") >stdout.txt 2>stderr.txt")
                                       .c_str());
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read("stdout.txt"), read("stderr.txt")};
  }

  // NOLINTNEXTLINE(modernize-use-nodiscard)
  std::string output_of(const std::string& command) const {
    const Result result = run(command);
    INFO(command << "\n" << result.errors);
    REQUIRE(result.status == 0);
    return result.output;
  }

  [[nodiscard]] std::string failure_of(const std::string& command) const {
    const Result result = run(command);
    INFO(command);
    REQUIRE((result.status > 0 && result.status < 126));
    return result.errors;
  }

  [[nodiscard]] nlohmann::json json_of(const std::string& command) const {
    return nlohmann::json::parse(output_of(command));
  }
};

}  // namespace awe::test
