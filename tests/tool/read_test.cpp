#include <gmock/gmock.h>

#include <cstring>
#include <random>

#include "protocol/journal.hpp"
#include "tool/read/journal_reader.hpp"

namespace heapvet {
namespace {

using journal::RecordHeader;
using journal::RecordId;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr std::size_t body_offset = sizeof(RecordHeader);

/// Writes records as the preloaded library does.
class JournalReader : public testing::Test {
 protected:
  JournalReader() {
    header_.capacity_bytes = static_cast<std::uint32_t>(bytes_.size());
    image_ = start(100);
  }

  template <class Body>
  RecordId add(const Body& body, std::span<const std::byte> trailer = {}) {
    const std::uint32_t offset = header_.end_hint;
    const auto size_bytes =
        static_cast<std::uint32_t>((body_offset + sizeof body + trailer.size() + 7) / 8 * 8);
    const auto id = static_cast<RecordId>(offset);
    const RecordId writer = Body::type == journal::RecordType::start ? RecordId::none : image_;
    poke(id, 0,
         RecordHeader{size_bytes, Body::type, writer, static_cast<std::uint32_t>(trailer.size())});
    poke(id, body_offset, body);
    std::copy(trailer.begin(), trailer.end(), &bytes_.at(offset + body_offset + sizeof body));
    header_.end_hint += size_bytes;
    return id;
  }

  template <class Body>
  RecordId add_named(const Body& body, std::string_view name) {
    return add(body, std::as_bytes(std::span{name}));
  }

  RecordId start(int pid, RecordId forked_from = RecordId::none) {
    return add_named(journal::Start{7, pid, forked_from}, "/bin/app");
  }

  RecordId stack(std::uint64_t pc) {
    const std::array frames{
        journal::Frame{pc, add_named(journal::Module{0x1000, 77}, "/bin/app"), 0},
        journal::Frame{0x99, RecordId::none, 1}};
    return add(journal::Stack{}, std::as_bytes(std::span{frames}));
  }

  RecordId leak(std::uint64_t size_bytes, RecordId from = RecordId::none) {
    return add(journal::Leak{size_bytes, 1, 0, 0, size_bytes, size_bytes, {from, {}}, 0});
  }

  template <class T>
  void poke(RecordId record, std::size_t offset, const T& value) {
    std::memcpy(&bytes_.at(static_cast<std::size_t>(record) + offset), &value, sizeof value);
  }

  model::Recording read() {
    poke(RecordId::none, 0, header_);
    return read::read_journal(bytes_);
  }

  std::vector<std::byte> bytes_{4096};
  RecordId image_ = RecordId::none;
  journal::Header header_;
};

TEST_F(JournalReader, DecodesAFaultWithItsStack) {
  journal::Fault fault{};
  fault.kind = journal::FaultKind::use_after_free;
  fault.occasion = journal::Occasion::reallocate;
  fault.allocated_as = journal::Family::new_array;
  fault.address = 0x5008;
  fault.block_address = 0x5000;
  fault.block_size_bytes = 24;
  fault.damaged_bytes = 2;
  fault.found = {1, 2, 3};
  fault.count = 3;
  fault.freed.stack = stack(0x1234);
  fault.freed.task.fill('t');
  add(fault);

  const model::Recording recording = read();
  EXPECT_EQ(recording.unreadable_records, 0);
  ASSERT_EQ(recording.faults.size(), 1);
  const auto& facts = recording.faults[0].facts;
  const auto& parties = recording.faults[0].parties;
  EXPECT_FALSE(recording.faults[0].failure);
  EXPECT_EQ(facts.kind, model::FaultKind::use_after_free);
  EXPECT_EQ(facts.occasion, model::Occasion::reallocate);
  EXPECT_EQ(facts.address, 0x5008);
  EXPECT_EQ(facts.block.value().size_bytes, 24);
  EXPECT_EQ(facts.block.value().family, model::Family::new_array);
  EXPECT_THAT(facts.damage.found, ElementsAre(1, 2));
  EXPECT_EQ(recording.faults[0].count, 3);
  EXPECT_EQ(parties.freed.task, std::string(24, 't'));
  EXPECT_FALSE(parties.allocated.stack);

  const auto& frames = recording.stacks[parties.freed.stack.value()].frames;
  EXPECT_THAT(frames, ElementsAre(model::RecordedFrame{0x1234, model::ModuleId{0}, true},
                                  model::RecordedFrame{0x99, std::nullopt, false}));
  EXPECT_EQ(recording.modules[model::ModuleId{0}].path, "/bin/app");
  EXPECT_EQ(recording.modules[model::ModuleId{0}].load_bias, 0x1000);
  EXPECT_EQ(recording.modules[model::ModuleId{0}].written_ns, 77);
}

TEST_F(JournalReader, GivesRecordsToTheProcessThatWroteThem) {
  const RecordId parent = image_;
  image_ = start(101, parent);
  add(journal::Problem{journal::ProblemKind::thread_not_stopped, 0});
  add(journal::Signal{8, {}, 11, true, false, {}});
  image_ = parent;
  add(journal::PeakSite{64, 2, RecordId::none, 0});
  add(journal::End{100, 3, 40, 1, true, {}});

  const auto processes = read().processes;
  ASSERT_EQ(processes.size(), 2);
  EXPECT_EQ(processes[0].executable, "/bin/app");
  EXPECT_EQ(processes[0].heap_events, 7);
  EXPECT_EQ(processes[0].final_check.value().peak, (model::Usage{100, 3}));
  EXPECT_EQ(processes[0].peak_sites.at(0).usage, (model::Usage{64, 2}));
  EXPECT_EQ(processes[1].pid, 101);
  EXPECT_FALSE(processes[1].final_check);
  EXPECT_THAT(processes[1].problems, ElementsAre(model::Problem::thread_not_stopped));
  EXPECT_EQ(processes[1].death.value().address, 8);
}

TEST_F(JournalReader, ALaunchIsUnwatchedUntilItsProgramStarts) {
  add_named(journal::Launch{200, false, false, 0}, "watched");
  add_named(journal::Launch{201, true, true, 0}, "missing");
  add_named(journal::Launch{202, false, false, 0}, "static");
  add_named(journal::Launch{0, false, false, 0}, "spawned by a process that died");
  start(200);
  start(202, image_);
  start(203);

  const model::Recording recording = read();
  ASSERT_EQ(recording.unwatched.size(), 1);
  EXPECT_EQ(recording.unwatched[0].name, "static");
  EXPECT_FALSE(recording.processes[0].was_replaced);
}

TEST_F(JournalReader, AnEarlierStartDoesNotVouchForAnExec) {
  add_named(journal::Launch{100, false, true, 0}, "./static");
  const model::Recording recording = read();
  EXPECT_EQ(recording.unwatched.at(0).pid, 100);
  EXPECT_TRUE(recording.processes.at(0).was_replaced);
}

TEST_F(JournalReader, SkipsAndCountsBadRecords) {
  poke(leak(1), offsetof(RecordHeader, type), journal::RecordType::unfinished);
  poke(leak(2), offsetof(RecordHeader, type), 999);
  poke(leak(3), offsetof(RecordHeader, trailer_bytes), ~0U);
  poke(add(journal::Fault{}), body_offset + offsetof(journal::Fault, kind), std::uint8_t{200});
  poke(add(journal::End{}), body_offset + offsetof(journal::End, leaks_were_sought),
       std::uint8_t{2});
  leak(~std::uint64_t{0});
  leak(42);

  const model::Recording recording = read();
  EXPECT_EQ(recording.unreadable_records, 6);
  EXPECT_THAT(recording.faults, IsEmpty());
  ASSERT_EQ(recording.leaks.size(), 1);
  EXPECT_EQ(recording.leaks[0].blocks.total.bytes, 42);
}

TEST_F(JournalReader, KeepsAFindingWhoseStackIsLost) {
  leak(42, image_);
  const model::Recording recording = read();
  EXPECT_EQ(recording.unreadable_records, 1);
  EXPECT_FALSE(recording.leaks.at(0).allocated.stack);
}

TEST_F(JournalReader, ADamagedSizeEndsTheReadingAndIsCounted) {
  leak(1);
  const RecordId damaged = leak(2);
  for (const std::uint32_t size_bytes : {0U, 8U, 100U, 4096U, 0xfffffff8U}) {
    poke(damaged, offsetof(RecordHeader, size_bytes), size_bytes);
    const model::Recording recording = read();
    EXPECT_EQ(recording.leaks.size(), 1) << size_bytes;
    EXPECT_EQ(recording.unreadable_records, 1) << size_bytes;
  }
}

TEST_F(JournalReader, NoticesRecordsThatWereWiped) {
  poke(leak(1), 0, RecordHeader{});
  EXPECT_EQ(read().unreadable_records, 1);
}

TEST_F(JournalReader, ReadsPastALaggingHintAndADamagedHeader) {
  leak(1);
  header_.end_hint = sizeof(journal::Header);
  header_.dropped = 5;
  EXPECT_EQ(read().dropped_records, 5);
  EXPECT_EQ(read().unreadable_records, 0);

  header_.magic = 0;
  EXPECT_EQ(read().unreadable_records, 1);
  EXPECT_EQ(read().leaks.size(), 1);
  EXPECT_EQ(read::read_journal({}).unreadable_records, 1);
}

TEST_F(JournalReader, RandomDamageNeverYieldsADanglingId) {
  leak(1, stack(0x1100));
  leak(2, stack(0x1200));
  add(journal::End{});
  const auto intact = bytes_;
  std::mt19937 random{1};
  for (int round = 0; round < 5000; ++round) {
    bytes_ = intact;
    for (int count = 0; count < 4; ++count) {
      bytes_.at(random() % header_.end_hint) = static_cast<std::byte>(random());
    }
    const model::Recording recording = read();
    for (const auto& found : recording.leaks) {
      const auto id = found.allocated.stack;
      ASSERT_TRUE(!id || static_cast<std::size_t>(*id) < recording.stacks.size());
    }
  }
}

}  // namespace
}  // namespace heapvet
