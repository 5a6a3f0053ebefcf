#pragma once

#include <memory>
#include <string>

#include "tool/read/byte_source.hpp"

namespace heapvet::cli::sysview {

class Patience;

/// Listens at a tcp:// or udp:// URL, for OpenOCD to send its trace to. If a server has that TCP
/// port already, reads from it instead. A trace is neither authenticated nor encrypted, so the host
/// must be a loopback address. `patience` must outlive the source. Throws Error.
[[nodiscard]] std::unique_ptr<read::ByteSource> open_network_source(const std::string& url,
                                                                    Patience& patience);

}  // namespace heapvet::cli::sysview
