#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/read/log/item.hpp"

namespace heapvet::read::log {

/// Whether the item shows that the program has stopped.
bool is_fatal(Kind kind);

/// Decides which messages, registers and backtraces belong to one event.
class IncidentBuilder {
 public:
  explicit IncidentBuilder(model::DeviceListener& listener) : listener_(listener) {}

  /// Returns whether the item is of an incident's kind.
  bool add(const Item& item);
  /// A decoded line with a frame number. Such a list stands in for a missing backtrace.
  void add_numbered_frame(const Item& item);
  /// Ends an incident that so much other output has followed.
  void add_other_text(std::size_t bytes);
  /// Ends an incident unless its backtrace is still to come.
  void pause();
  void close();

 private:
  /// An incident's parts come in this order. An earlier one begins the next incident.
  enum class Stage : std::uint8_t { none, noticed, asserted, stopped, registers, traced };

  /// Goes on to `stage`, in a new incident if the open one is past `latest`.
  void advance(const Item& item, Stage latest, Stage stage);
  void add_corruption(const Item& item);
  void add_library_fault(const Item& item);
  void add_library_detail(const Item& item);
  [[nodiscard]] bool has_lost_patience() const;
  void add_failed_allocation(const Item& item);
  void begin_failure_account(const Item& item);
  void add_failure_detail(const Item& item);
  void add_exception(const Item& item);
  void add_register_heading(const Item& item);
  void add_program_counter(const Item& item);
  void add_register(const Item& item);
  void add_stack_row(const Item& item);
  void add_backtrace(const Item& item);
  void use_numbered_frames();
  void set_backtrace(const std::vector<model::Address>& frames);
  model::Exception& exception();

  struct Progress {
    Stage stage = Stage::none;
    std::optional<std::uint64_t> core{};
    std::optional<model::Address> last_damage{};
    std::size_t other_bytes = 0;
    /// The line that began the library's account, until the line that ends it. Otherwise 0.
    model::LineNumber open_account = 0;
    bool has_account = false;
    /// Of a failed allocation.
    bool has_abort_line = false;
    bool has_callback_line = false;
    bool is_other_core = false;
    /// The task watchdog prints backtraces, and then lets the program go on.
    bool is_warning = false;
    std::vector<model::Address> numbered_frames{};
    /// Past any number once the numbers have begun again, with another task's stack.
    unsigned next_frame_number = 0;
  };

  model::DeviceListener& listener_;
  model::Incident incident_;
  Progress progress_;
  bool has_seen_incident_ = false;
};

}  // namespace heapvet::read::log
