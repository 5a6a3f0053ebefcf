#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "tool/model/device_events.hpp"
#include "tool/read/byte_source.hpp"

namespace heapvet::read {

/// Whether an input that starts with these bytes (256 suffice) is a SystemView trace.
[[nodiscard]] bool is_svdat(std::string_view start);

/// Reads one trace: a file for each core, in order, or one file for all. Events are handed on in
/// order of time. Throws std::runtime_error, naming the file and the cause, if it is no usable
/// trace.
void read_svdat(std::vector<std::unique_ptr<ByteSource>> sources, model::DeviceListener& listener);

}  // namespace heapvet::read
