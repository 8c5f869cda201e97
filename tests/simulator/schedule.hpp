// The order in which queued work runs. Streams, events and graphs only say which steps come before which.
#pragma once

#include <functional>
#include <memory>
#include <vector>

namespace simulator {

struct Step;
using Steps = std::vector<std::shared_ptr<Step>>;

struct Step {
  std::function<void()> run;  // empty for one that only joins others
  double seconds = 0;         // how long it takes; once it is done, when it ended
  double queued_at = 0;
  Steps before, after;
  int unfinished = 0;  // among those before
  bool is_done = false, is_needed = false;
};

std::shared_ptr<Step> schedule(std::function<void()> run, double seconds, Steps before);

// Aborts unless the step follows the last one on this device that was also to run alone.
void require_alone(const std::shared_ptr<Step>& step, int device);

// Waits until these are done.
void finish(const Steps& steps);

}  // namespace simulator
