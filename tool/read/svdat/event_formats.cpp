#include "tool/read/svdat/event_formats.hpp"

#include <algorithm>
#include <charconv>
#include <stdexcept>

#include "tool/read/svdat/cursor.hpp"
#include "tool/read/svdat/packet.hpp"

namespace heapvet::read::svdat {
namespace {

using model::sysview::Description;
using model::sysview::EventKind;

constexpr std::size_t max_map_bytes = 4 * 1024 * 1024;

std::string_view take_until(std::string_view& text, std::string_view separators) {
  text.remove_prefix(std::min(text.find_first_not_of(separators), text.size()));
  const std::string_view taken = text.substr(0, text.find_first_of(separators));
  text.remove_prefix(taken.size());
  return taken;
}

std::string_view take_word(std::string_view& line) {
  return take_until(line, " \t");
}

template <class Names>
void add_fields(std::string_view payload, std::string_view shape, const Names& names,
                Description& into) {
  Cursor cursor{payload};
  for (std::size_t index = 0; index < shape.size(); ++index) {
    model::sysview::Field field{names[index]};
    if (shape[index] == 's') {
      field.value = cursor.text();
    } else {
      const std::uint64_t low = cursor.number();
      field.value = shape[index] == 'w' ? low | (cursor.number() << 32U) : low;
    }
    if (!cursor.is_good()) {
      return;
    }
    into.fields.push_back(field);
  }
}

}  // namespace

void EventFormats::read_map(ByteSource& source) {
  std::string text;
  std::array<char, 4096> chunk{};
  while (const std::size_t count = source.read(chunk)) {
    text.append(chunk.data(), count);
    if (text.size() > max_map_bytes) {
      throw std::runtime_error{source.name() + " is not an events map: the limit is " +
                               std::to_string(max_map_bytes >> 20U) + " MiB"};
    }
  }
  for (std::string_view rest = text; !rest.empty();) {
    add_line(take_until(rest, "\r\n"));
  }
  if (mapped_.empty() && !text.empty()) {
    throw std::runtime_error{source.name() +
                             " is not an events map: no line reads 'ID NAME FIELD=%u ...'"};
  }
}

void EventFormats::add_line(std::string_view line) {
  const std::string_view digits = take_word(line);
  std::uint32_t id = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), id);
  Format format{std::string{take_word(line)}};
  if (error != std::errc{} || end != digits.data() + digits.size() || format.name.empty()) {
    return;
  }
  // What follows a bar describes the return value, which comes in a packet of its own.
  for (auto word = take_word(line); !word.empty() && word != "|"; word = take_word(line)) {
    if (const std::size_t equals = word.find('='); equals != std::string_view::npos) {
      const std::string_view type = word.substr(equals + 1);
      format.fields.emplace_back(word.substr(0, equals));
      format.shape += type == "%s" || type == "s" ? 's' : 'u';
    }
  }
  mapped_[id] = std::move(format);
}

void EventFormats::describe(const model::sysview::Event& event, Description& into) const {
  into.name = "SysViewEvent";
  into.fields.clear();
  if (event.kind == EventKind::allocation) {
    into.name = "esp_sysview_heap_trace_alloc";
    into.fields.assign({{"addr", event.address}, {"size", event.size_bytes}});
  } else if (event.kind == EventKind::free) {
    into.name = "esp_sysview_heap_trace_free";
    into.fields.push_back({"addr", event.address});
  } else if (event.id < system_packets.size()) {
    const SystemPacket& packet = system_packets[event.id];
    into.name = packet.name;
    add_fields(event.payload, packet.shape, packet.fields, into);
  } else if (const auto found = mapped_.find(event.id);
             found != mapped_.end() && event.kind == EventKind::rtos_call) {
    into.name = found->second.name;
    add_fields(event.payload, found->second.shape, found->second.fields, into);
  }
}

model::sysview::EventIds EventFormats::system_ids() {
  model::sysview::EventIds ids;
  for (std::uint32_t id = 0; id < system_packets.size(); ++id) {
    ids.emplace(system_packets[id].json_name, id);
  }
  return ids;
}

model::sysview::EventIds EventFormats::mapped_ids() const {
  model::sysview::EventIds ids;
  for (const auto& [id, format] : mapped_) {
    ids[format.name] = id;
  }
  return ids;
}

}  // namespace heapvet::read::svdat
