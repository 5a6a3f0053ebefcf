#pragma once

#include <memory>
#include <string_view>

#include "tool/model/device_events.hpp"

namespace heapvet::read {

/// Finds ESP-IDF's heap output and panics in a serial log, however it was saved.
/// It keeps only the few lines that an unfinished record or incident needs.
class SerialLogReader {
 public:
  /// `listener` must outlive it.
  explicit SerialLogReader(model::DeviceListener& listener);
  ~SerialLogReader();
  SerialLogReader(const SerialLogReader&) = delete;
  SerialLogReader& operator=(const SerialLogReader&) = delete;
  SerialLogReader(SerialLogReader&&) = delete;
  SerialLogReader& operator=(SerialLogReader&&) = delete;

  /// The next bytes as they were stored. Where they are cut makes no difference.
  void feed(std::string_view bytes);

  /// A live port has gone quiet: hands on an incident, summary or dump that needs nothing more.
  void pause();

  /// The input has ended: hands on everything, and marks what is unfinished.
  void finish();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace heapvet::read
