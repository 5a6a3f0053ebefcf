#include "tool/read/svdat.hpp"

#include <stdexcept>

#include "tool/read/svdat/packet.hpp"
#include "tool/read/svdat/trace_reader.hpp"

namespace heapvet::read {

bool is_svdat(std::string_view start) {
  if (start.starts_with(";\n;") || start.starts_with(";\r\n;")) {
    return start.find("SystemView") != std::string_view::npos ||
           start.find(svdat::sync_bytes) != std::string_view::npos;
  }
  // A serial log may begin with NULs too, and even a line feed, but not with an init packet.
  if (!start.starts_with(svdat::sync_bytes)) {
    return false;
  }
  svdat::Cursor cursor{start.substr(svdat::sync_bytes.size())};
  std::uint64_t id = cursor.number();
  if (id == svdat::packet_id::trace_start) {
    cursor.number();
    id = cursor.number();
  }
  return id == svdat::packet_id::init;
}

void read_svdat(std::vector<std::unique_ptr<ByteSource>> sources, model::DeviceListener& listener) {
  svdat::TraceReader reader{std::move(sources), &listener};
  while (const model::sysview::Event* event = reader.next()) {
    if (!event->is_heap()) {
      continue;
    }
    const model::TraceEvent call{event->address,     event->size_bytes, event->callers(),
                                 event->context->id, event->core,       reader.elapsed_seconds()};
    if (event->kind == model::sysview::EventKind::allocation) {
      listener.on_allocation(call);
    } else {
      listener.on_free(call);
    }
  }
  if (!reader.has_heap_tracing()) {
    throw std::runtime_error{reader.no_heap_tracing_message()};
  }
  listener.on_trace_end(reader.end());
}

}  // namespace heapvet::read
