// Takes single values out of a journal, which the watched program may have overwritten.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "protocol/journal.hpp"
#include "tool/model/fault.hpp"

namespace heapvet::read {

using Bytes = std::span<const std::byte>;

/// Everything is copied out before it is checked, so that it cannot change afterwards.
template <class T>
T load(Bytes bytes) {
  T value;
  std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

/// Nothing if the bytes are no whole number of items.
template <class T>
std::optional<std::vector<T>> load_all(Bytes bytes) {
  if (bytes.size() % sizeof(T) != 0) {
    return std::nullopt;
  }
  std::vector<T> items(bytes.size() / sizeof(T));
  std::ranges::copy(bytes, std::as_writable_bytes(std::span{items}).begin());
  return items;
}

/// Merely reading a bool that holds neither 0 nor 1 is undefined, so this looks at its byte.
inline bool are_bools(std::initializer_list<const bool*> flags) {
  return std::ranges::all_of(flags, [](const bool* flag) {
    return load<std::uint8_t>(std::as_bytes(std::span{flag, 1})) <= 1;
  });
}

inline std::string text_of(Bytes bytes) {
  constexpr std::size_t longest_path_bytes = 4096;
  std::string text(std::min(bytes.size(), longest_path_bytes), '\0');
  std::memcpy(text.data(), bytes.data(), text.size());
  text.resize(std::strlen(text.c_str()));
  return text;
}

/// The model's enumerations begin with the journal's values, in the journal's order.
template <auto ModelLast, auto JournalLast>
bool convert(decltype(JournalLast) from, decltype(ModelLast)& to) {
  static_assert(static_cast<unsigned>(ModelLast) == static_cast<unsigned>(JournalLast));
  if (from > JournalLast) {
    return false;
  }
  to = static_cast<decltype(ModelLast)>(from);
  return true;
}

inline bool convert_family(journal::Family from, model::Family& to) {
  return convert<model::Family::aligned_new_array, journal::Family::aligned_new_array>(from, to);
}

inline std::optional<model::FaultFacts> facts_of(const journal::Fault& fault) {
  model::FaultFacts facts;
  model::Family allocated_as{};
  const bool is_valid =
      convert<model::FaultKind::heap_structure, journal::FaultKind::heap_structure>(fault.kind,
                                                                                    facts.kind) &&
      convert<model::Occasion::write, journal::Occasion::write>(fault.occasion, facts.occasion) &&
      convert<model::Evidence::access, journal::Evidence::access>(fault.evidence, facts.evidence) &&
      convert<model::Place::static_data, journal::Place::static_data>(fault.place, facts.place) &&
      convert_family(fault.allocated_as, allocated_as) &&
      convert_family(fault.released_as, facts.released_as) &&
      are_bools({&fault.block_is_inferred, &fault.reaches_next_block});
  if (!is_valid) {
    return std::nullopt;
  }
  facts.address = fault.address;
  if (fault.block_address != 0) {
    facts.block = {fault.block_address, fault.block_size_bytes, allocated_as,
                   fault.block_is_inferred};
  }
  if (fault.claimed_size_bytes != 0) {
    facts.claimed_size_bytes = fault.claimed_size_bytes;
  }
  const auto found = std::span{fault.found}.first(
      std::min<std::uint64_t>(fault.damaged_bytes, fault.found.size()));
  facts.damage = {fault.damaged_bytes, {found.begin(), found.end()}, fault.reaches_next_block};
  return facts;
}

}  // namespace heapvet::read
