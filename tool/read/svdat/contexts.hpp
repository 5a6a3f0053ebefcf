#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/model/sysview.hpp"
#include "tool/read/svdat/packet.hpp"

namespace heapvet::read::svdat {

/// Follows which task or interrupt each core is in.
class Contexts {
 public:
  /// `listener`, which may be null, hears of each context and of each better name.
  explicit Contexts(model::DeviceListener* listener) : listener_(listener) {}

  void apply(const Packet& packet);

  [[nodiscard]] const model::sysview::Context& current(std::uint8_t core) {
    const Core& state = core_at(core);
    return state.stack.empty() ? *state.idle : *state.stack.back()->context;
  }

  /// Of the ids that have been met, or of the names if those are more.
  [[nodiscard]] std::size_t count() const { return std::max(slots_.size(), contexts_.size()); }

  /// Whether a task was announced that ESP-IDF starts only on a second core.
  [[nodiscard]] bool has_second_core() const { return has_second_core_; }

 private:
  /// What a task id or an interrupt's number stands for at present.
  struct Slot {
    model::sysview::Context* context = nullptr;
    bool is_named = false;
  };

  struct Core {
    const model::sysview::Context* idle = nullptr;
    std::vector<const Slot*> stack{};
  };

  Core& core_at(std::uint8_t core) {
    if (core >= cores_.size()) {
      add_cores_through(core);
    }
    return cores_[core];
  }

  void add_cores_through(std::uint8_t core);
  const Slot& slot_of(bool is_interrupt, std::uint64_t number);
  void give_name(bool is_interrupt, std::uint64_t number, std::string_view name);
  void name_interrupts(std::string_view description);
  model::sysview::Context& named(bool is_interrupt, std::string name);
  model::sysview::Context& add(bool is_interrupt, std::string name);
  void announce(const model::sysview::Context& context);

  model::DeviceListener* listener_;
  std::deque<model::sysview::Context> contexts_;
  /// Tasks that come and go under one name share a context, so that memory does not grow.
  std::map<std::pair<bool, std::string>, model::sysview::Context*> by_name_;
  std::map<std::pair<bool, std::uint64_t>, Slot> slots_;
  std::vector<Core> cores_;
  bool has_second_core_ = false;
};

}  // namespace heapvet::read::svdat
