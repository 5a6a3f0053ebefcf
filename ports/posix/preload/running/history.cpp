#include "ports/posix/preload/running/history.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "ports/posix/preload/profile/counting.hpp"
#include "ports/posix/preload/stacks/sites.hpp"
#include "ports/posix/preload/system/journal_writer.hpp"
#include "ports/posix/preload/system/zone.hpp"

namespace heapvet::preload::history {
namespace {

constexpr std::size_t most_samples = 32;
constexpr std::uint64_t first_step_ms = 50;

using Samples = std::array<std::uint64_t, most_samples>;

/// Only sites that hold something when a sample is taken get a row.
struct Row {
  SiteId site;
  Samples bytes;
};

/// Later sites go without.
constexpr std::size_t most_rows = std::size_t{1} << 16;

constinit GrowingTable<Row> row_table;
constinit std::size_t row_count = 0;
constinit std::array<std::uint64_t, (std::size_t{1} << sites::id_bits) / 64> has_row{};
constinit std::size_t sample_count = 0;
constinit std::uint64_t start_ms = 0;
constinit std::uint64_t step_ms = first_step_ms;

std::span<Row> rows() {
  return row_table.first(row_count);
}

std::uint64_t next_ms() {
  return start_ms + (sample_count + 1) * step_ms;
}

void add_rows() {
  for (std::size_t index = 0; index != sites::count() && row_count != most_rows; ++index) {
    const auto site = static_cast<SiteId>(index);
    const std::uint64_t bit = std::uint64_t{1} << (index % 64);
    if ((has_row[index / 64] & bit) == 0 && ledger.now(site).bytes != 0 &&
        !sites::is_inherited(site) && row_table.ensure(row_count + 1)) {
      has_row[index / 64] |= bit;
      ++row_count;
      rows().back() = {site, {}};
    }
  }
}

/// Of two samples the lower stays, as a leak raises the floor under whatever comes and goes.
void thin() {
  sample_count = most_samples / 2;
  step_ms *= 2;
  for (Row& row : rows()) {
    for (std::size_t i = 0; i != sample_count; ++i) {
      row.bytes[i] = std::min(row.bytes[2 * i], row.bytes[2 * i + 1]);
    }
  }
}

}  // namespace

void start() {
  row_count = 0;
  sample_count = 0;
  start_ms = journal_writer::clock_ms();
  step_ms = first_step_ms;
}

std::uint64_t catch_up() {
  // A wild write to the journal must not make this take for ever.
  const std::uint64_t now_ms = std::min(journal_writer::clock_ms(), std::uint64_t{1} << 48);
  if (next_ms() <= now_ms) {
    add_rows();
  }
  // Nothing has been allocated since the first of these fell due.
  while (next_ms() <= now_ms) {
    for (Row& row : rows()) {
      row.bytes[sample_count] = ledger.now(row.site).bytes;
    }
    if (++sample_count == most_samples) {
      thin();
    }
  }
  return next_ms();
}

void write() {
  catch_up();
  if (sample_count == 0) {
    return;
  }
  for (const Row& row : rows()) {
    const auto samples = std::span{row.bytes}.first(sample_count);
    const Usage held = ledger.now(row.site);
    if (held.bytes != 0 && samples.back() > samples[sample_count / 4]) {
      journal_writer::append(
          journal::History{held.bytes, held.blocks, step_ms, sites::record_of(row.site), 0},
          std::as_bytes(samples));
    }
  }
}

}  // namespace heapvet::preload::history
