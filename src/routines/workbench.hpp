// Where a routine's steps are carried out: products by the one route, passes, and the copies that they share.
// Copies and passes are wherever C is, on the host or on the device.
#pragma once

#include "src/api/arguments.hpp"
#include "src/cpu/memory.hpp"
#include "src/routines/views.hpp"

namespace awe::routines {

class Workbench {
 public:
  Workbench(aweContext& context, const Routine& routine);

  [[nodiscard]] const aweContext& context() const { return context_; }
  // An argument in the handle's pointer mode. The host gets the value of one that its own passes will need.
  [[nodiscard]] ScalarArgument scalar(const void* pointer, aweType_t type) const;

  // How many of the wanted lines one copy is to take. It makes room for them.
  int64_t lines_at_once(Copy purpose, int64_t wanted, int64_t length, bool are_columns);
  // For a matrix that is to be written, with an alpha of 1. It takes the place of the last copy for that
  // purpose.
  OutputStage room_for(Copy purpose, int64_t rows, int64_t columns);

  void run(const Pass& pass);
  void multiply(Problem problem);
  // How many threads could each take a share of the work, at a bench of their own. 1 for work that a GPU
  // does, and in the caller's workspace.
  [[nodiscard]] int most_shares() const;
  void run_in_shares(int shares, const std::function<void(Workbench&, int share)>& work);
  [[nodiscard]] bool has_changed_c() const { return has_changed_c_; }

 private:
  struct Room {
    std::optional<cpu::Workspace> on_host;
    char* data = nullptr;
    size_t bytes = 0;
  };

  void run_in_place(const Pass& pass, bool on_host);
  Pass with_source_brought_over(Pass pass);
  void note_written(const void* data);

  aweContext& context_;
  Backend& backend_;
  const Routine& routine_;
  const aweType_t type_;
  bool is_on_host_ = true, has_changed_c_ = false;
  std::array<Room, kCopies> rooms_;
};

}  // namespace awe::routines
