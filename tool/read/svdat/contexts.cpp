#include "tool/read/svdat/contexts.hpp"

#include <fmt/core.h>

#include <charconv>

#include "tool/read/svdat/cursor.hpp"

namespace heapvet::read::svdat {
namespace {

constexpr bool interrupt = true;
constexpr bool task = false;

/// No chip nests interrupts this deep; a stack gets there only when exits were lost.
constexpr std::size_t max_nesting = 32;

}  // namespace

void Contexts::apply(const Packet& packet) {
  std::vector<const Slot*>& stack = core_at(packet.core).stack;
  Cursor cursor{packet.payload};
  switch (packet.id) {
    case packet_id::interrupt_enter:
      stack.resize(std::min(stack.size(), max_nesting));
      stack.push_back(&slot_of(interrupt, cursor.number()));
      break;
    case packet_id::interrupt_exit:
    case packet_id::interrupt_to_scheduler:
      if (!stack.empty()) {
        stack.pop_back();
      }
      break;
    case packet_id::task_run:
      stack.assign(1, &slot_of(task, cursor.number()));
      break;
    case packet_id::task_block:
      if (const auto found = slots_.find({task, cursor.number()});
          found != slots_.end() && !stack.empty() && stack.back() == &found->second) {
        stack.pop_back();
      }
      break;
    case packet_id::task_info: {
      const std::uint64_t id = cursor.number();
      cursor.number();
      const std::string_view name = cursor.text();
      has_second_core_ = has_second_core_ || name == "ipc1" || name == "IDLE1";
      give_name(task, id, name);
      break;
    }
    case packet_id::system_description:
      name_interrupts(cursor.text());
      break;
    default:
      break;
  }
}

void Contexts::add_cores_through(std::uint8_t core) {
  while (cores_.size() <= core) {
    cores_.push_back({&named(task, fmt::format("IDLE{}", cores_.size()))});
  }
}

const Contexts::Slot& Contexts::slot_of(bool is_interrupt, std::uint64_t number) {
  Slot& slot = slots_[{is_interrupt, number}];
  if (slot.context == nullptr) {
    slot.context = &add(
        is_interrupt, is_interrupt ? fmt::format("IRQ{}", number) : fmt::format("0x{:x}", number));
  }
  return slot;
}

/// A first name also applies to the past. A second means that a new task has the old one's address.
void Contexts::give_name(bool is_interrupt, std::uint64_t number, std::string_view name) {
  Slot& slot = slots_[{is_interrupt, number}];
  if (slot.context != nullptr && !slot.is_named) {
    slot.context->name = name;
    by_name_.try_emplace({is_interrupt, slot.context->name}, slot.context);
    announce(*slot.context);
  } else if (slot.context == nullptr || slot.context->name != name) {
    slot.context = &named(is_interrupt, std::string{name});
  }
  slot.is_named = true;
}

/// A description is a list such as "I#5=SysTick,I#6=WIFI_MAC".
void Contexts::name_interrupts(std::string_view description) {
  while (!description.empty()) {
    const std::string_view item = description.substr(0, description.find(','));
    description.remove_prefix(std::min(item.size() + 1, description.size()));
    if (item.starts_with("I#")) {
      std::uint64_t number = 0;
      const auto [end, error] = std::from_chars(item.data() + 2, item.data() + item.size(), number);
      const std::string_view rest = item.substr(static_cast<std::size_t>(end - item.data()));
      if (error == std::errc{} && rest.size() > 1 && rest.front() == '=') {
        give_name(interrupt, number, rest.substr(1));
      }
    }
  }
}

model::sysview::Context& Contexts::named(bool is_interrupt, std::string name) {
  model::sysview::Context*& context = by_name_[{is_interrupt, name}];
  if (context == nullptr) {
    context = &add(is_interrupt, std::move(name));
  }
  return *context;
}

model::sysview::Context& Contexts::add(bool is_interrupt, std::string name) {
  const auto id = static_cast<model::ContextId>(contexts_.size());
  contexts_.push_back({id, std::move(name), is_interrupt});
  announce(contexts_.back());
  return contexts_.back();
}

void Contexts::announce(const model::sysview::Context& context) {
  if (listener_ != nullptr) {
    listener_->on_context(context.id, context.name, context.is_interrupt);
  }
}

}  // namespace heapvet::read::svdat
