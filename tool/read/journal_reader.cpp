#include "tool/read/journal_reader.hpp"

#include <algorithm>
#include <atomic>
#include <map>
#include <unordered_map>
#include <utility>

#include "protocol/journal.hpp"
#include "tool/model/names.hpp"
#include "tool/read/journal_profile.hpp"
#include "tool/read/journal_values.hpp"

namespace heapvet::read {
namespace {

using journal::RecordId;

/// More than an address space holds. Rejecting it also keeps totals from wrapping.
constexpr std::uint64_t implausible_bytes = std::uint64_t{1} << 48;
constexpr int last_signal = 64;

class Reader {
 public:
  model::Recording read(Bytes bytes) && {
    if (bytes.size() < sizeof(journal::Header)) {
      ++recording_.unreadable_records;
      return std::move(recording_);
    }
    const auto header = load<journal::Header>(bytes);
    const bool header_is_intact = header.magic == journal::magic &&
                                  header.version == journal::version &&
                                  header.capacity_bytes == bytes.size();
    const std::optional<std::size_t> end = read_records(bytes);
    // The hint never runs ahead of the records, so stopping short of it means some were wiped.
    if (!header_is_intact || !end || *end < header.end_hint) {
      ++recording_.unreadable_records;
    }
    recording_.dropped_records = header_is_intact ? header.dropped : 0;
    if (header_is_intact) {
      recording_.fail_at = header.settings.fail_at;
      recording_.allocations = header.shared.allocations;
    }
    annotate_profile();
    return std::move(recording_);
  }

 private:
  /// Returns where the records end, or nothing if a damaged size hides the rest.
  std::optional<std::size_t> read_records(Bytes bytes) {
    std::size_t offset = sizeof(journal::Header);
    while (bytes.size() - offset >= sizeof(journal::RecordHeader)) {
      const Bytes rest = bytes.subspan(offset);
      // The writer stores the type last. Only what is loaded after it is known to be finished.
      const auto type = load<journal::RecordHeader>(rest).type;
      std::atomic_thread_fence(std::memory_order_acquire);
      auto header = load<journal::RecordHeader>(rest);
      header.type = type;

      if (header.size_bytes == 0 && type == journal::RecordType::unfinished) {
        break;
      }
      if (header.size_bytes < sizeof header || header.size_bytes > rest.size() ||
          header.size_bytes % journal::record_alignment != 0) {
        return std::nullopt;
      }
      id_ = static_cast<RecordId>(offset);
      has_bad_reference_ = false;
      if (!dispatch(header, rest.first(header.size_bytes).subspan(sizeof header)) ||
          has_bad_reference_) {
        ++recording_.unreadable_records;
      }
      offset += header.size_bytes;
    }
    return offset;
  }

  bool dispatch(const journal::RecordHeader& header, Bytes content) {
    using Type = journal::RecordType;
    switch (header.type) {
      case Type::start:
        return decode<journal::Start>(header, content);
      case Type::module:
        return decode<journal::Module>(header, content);
      case Type::stack:
        return decode<journal::Stack>(header, content);
      case Type::fault:
        return decode<journal::Fault>(header, content);
      case Type::leak:
        return decode<journal::Leak>(header, content);
      case Type::peak_site:
        return decode<journal::PeakSite>(header, content);
      case Type::launch:
        return decode<journal::Launch>(header, content);
      case Type::signal:
        return decode<journal::Signal>(header, content);
      case Type::problem:
        return decode<journal::Problem>(header, content);
      case Type::end:
        return decode<journal::End>(header, content);
      case Type::library:
        return decode<journal::Library>(header, content);
      case Type::failure:
        return decode<journal::Failure>(header, content);
      case Type::attempt:
        return decode<journal::Attempt>(header, content);
      case Type::history:
        return decode<journal::History>(header, content);
      case Type::scene:
        return decode<journal::Scene>(header, content);
      case Type::account:
        return decode<journal::Account>(header, content);
      case Type::map:
        return decode<journal::Map>(header, content);
      case Type::profile:
        return decode<journal::Profile>(header, content);
      case Type::unfinished:
        break;
    }
    return false;
  }

  template <class Body>
  bool decode(const journal::RecordHeader& header, Bytes content) {
    if (content.size() < sizeof(Body) + header.trailer_bytes) {
      return false;
    }
    writer_ = follow(processes_, header.image);
    trailer_ = content.subspan(sizeof(Body), header.trailer_bytes);
    return take(load<Body>(content));
  }

  /// A finding with a bad reference is still worth reporting, without what it referred to.
  template <class Target>
  std::optional<Target> follow(const std::unordered_map<RecordId, Target>& known, RecordId id) {
    if (const auto found = known.find(id); found != known.end()) {
      return found->second;
    }
    has_bad_reference_ = has_bad_reference_ || id != RecordId::none;
    return std::nullopt;
  }

  model::RecordedActor actor_of(const journal::Actor& actor) {
    return {follow(stacks_, actor.stack), text_of(std::as_bytes(std::span{actor.task}))};
  }

  model::Process& writer() { return recording_.processes.at(writer_.value()); }

  bool take(const journal::Start& start) {
    if (start.pid <= 0) {
      return false;
    }
    processes_.emplace(id_, recording_.processes.size());
    recording_.processes.push_back(
        {.pid = start.pid, .executable = text_of(trailer_), .heap_events = start.heap_events});
    recording_.processes.back().snapshot_entry = start.snapshot_entry;
    if (start.forked_from == RecordId::none && !settle_launch(start.pid)) {
      // A spawn learns the pid only when it returns, which its caller may not have lived to see.
      settle_launch(0);
    }
    return true;
  }

  /// A launch counts as unwatched until its program is seen to start.
  bool settle_launch(int pid) {
    auto& pending = recording_.unwatched;
    const auto latest = std::find_if(pending.rbegin(), pending.rend(),
                                     [pid](const auto& program) { return program.pid == pid; });
    if (latest == pending.rend()) {
      return false;
    }
    pending.erase(std::next(latest).base());
    return true;
  }

  bool take(const journal::Launch& launch) {
    if (!are_bools({&launch.failed, &launch.replaces_image}) || launch.pid < 0) {
      return false;
    }
    if (!launch.failed) {
      recording_.unwatched.push_back({launch.pid, text_of(trailer_)});
      if (launch.replaces_image && writer_) {
        writer().was_replaced = true;
      }
    }
    return true;
  }

  bool take(const journal::Module& module) {
    // Forked processes repeat their parent's modules; sharing them lets frames be shared too.
    const auto [entry, is_new] =
        distinct_modules_.try_emplace({text_of(trailer_), module.load_bias, module.written_ns});
    if (is_new) {
      entry->second = recording_.modules.add(entry->first);
    }
    modules_.emplace(id_, entry->second);
    return true;
  }

  bool take(const journal::Stack& stack) {
    if (trailer_.size() % sizeof(journal::Frame) != 0) {
      return false;
    }
    model::RecordedStack recorded{.is_other = stack.is_other != 0};
    for (Bytes rest = trailer_; !rest.empty(); rest = rest.subspan(sizeof(journal::Frame))) {
      const auto frame = load<journal::Frame>(rest);
      recorded.frames.push_back({frame.pc, follow(modules_, frame.module), frame.is_exact == 0});
    }
    stacks_.emplace(id_, recording_.stacks.add(std::move(recorded)));
    return true;
  }

  bool take(const journal::Fault& fault) {
    auto facts = facts_of(fault);
    if (!facts) {
      return false;
    }
    findings_.emplace(id_, recording_.faults.size());
    recording_.faults.push_back({std::move(*facts),
                                 {actor_of(fault.allocated), actor_of(fault.freed),
                                  actor_of(fault.accessed), actor_of(fault.detected)},
                                 std::max<std::uint64_t>(fault.count, 1)});
    return true;
  }

  bool take(const journal::Library& library) {
    model::Level level{};
    if (!writer_ || !are_bools({&library.replaces_malloc}) ||
        !convert<model::Level::comprehensive, journal::Level::comprehensive>(library.level,
                                                                             level)) {
      return false;
    }
    writer().library = {level, library.replaces_malloc};
    return true;
  }

  bool take(const journal::Failure& failure) {
    if (!writer_ || failure.room_count > failure.rooms.size() ||
        trailer_.size() % sizeof(journal::PeakSite) != 0) {
      return false;
    }
    model::RecordedFailure state{.process = *writer_,
                                 .alignment = failure.alignment,
                                 .last_turn = failure.last_turn,
                                 .last_heap_events = failure.last_heap_events};
    for (const journal::Room& room : std::span{failure.rooms}.first(failure.room_count)) {
      state.rooms.push_back({room.caps, room.size_bytes, room.free_bytes, room.largest_bytes});
    }
    for (Bytes rest = trailer_; !rest.empty(); rest = rest.subspan(sizeof(journal::PeakSite))) {
      const auto site = load<journal::PeakSite>(rest);
      state.holders.push_back({{site.bytes, site.blocks}, follow(stacks_, site.stack)});
    }
    const model::Request request{failure.size_bytes, failure.is_under_limit != 0
                                                         ? std::nullopt
                                                         : std::optional{failure.caps}};
    findings_.emplace(id_, recording_.faults.size());
    model::RecordedFault& fault = recording_.faults.emplace_back();
    fault.facts.kind = model::FaultKind::out_of_memory;
    fault.facts.occasion = model::Occasion::allocate;
    fault.facts.evidence = model::Evidence::request;
    fault.facts.request = request;
    fault.parties.detected = actor_of(failure.asked);
    fault.count = std::max<std::uint64_t>(failure.count, 1);
    fault.failure = std::move(state);
    return true;
  }

  std::optional<model::RecordedNeighbour> neighbour_of(const journal::Neighbour& block) {
    model::SpanState state{};
    if (block.address == 0 ||
        !convert<model::SpanState::unlisted, journal::SpanState::unlisted>(block.state, state)) {
      return std::nullopt;
    }
    return model::RecordedNeighbour{block.address, block.size_bytes, state,
                                    actor_of(block.allocated)};
  }

  bool take(const journal::Scene& scene) {
    const std::optional<std::size_t> finding = follow(findings_, scene.finding);
    const auto splitters = load_all<journal::Splitter>(trailer_);
    if (!writer_ || !finding || !splitters) {
      return false;
    }
    model::RecordedFault& fault = recording_.faults[*finding];
    fault.below = neighbour_of(scene.below);
    fault.above = neighbour_of(scene.above);
    sightings_.push_back({*writer_, *finding, scene.time});
    if (fault.failure) {
      fault.failure->split.joined_bytes = scene.joined_bytes;
      for (const journal::Splitter& block : *splitters) {
        fault.failure->split.blocks.push_back(
            {block.address, block.size_bytes, block.hole_bytes, actor_of(block.allocated)});
      }
    }
    return true;
  }

  bool take(const journal::Account& account) {
    return writer_ && are_bools({&account.lacks_births, &account.has_ended}) &&
           std::max(account.live.bytes, account.most_bytes) < implausible_bytes &&
           profiles_[*writer_].add(account, actor_of(account.who));
  }

  bool take(const journal::Map& map) {
    const auto spans = load_all<journal::Span>(trailer_);
    return writer_ && spans &&
           profiles_[*writer_].add(map, text_of(std::as_bytes(std::span{map.name})), *spans);
  }

  /// Of several processes, the one with the highest peak is shown.
  bool take(const journal::Profile& profile) {
    const auto holdings = load_all<journal::Holding>(trailer_);
    if (!writer_ || !holdings) {
      return false;
    }
    auto finished = std::exchange(profiles_[*writer_], {}).finish(profile, *holdings);
    if (finished && profile.rank > profile_rank_) {
      recording_.profile = std::move(*finished);
      profile_rank_ = profile.rank;
      profiled_ = *writer_;
    }
    return finished.has_value();
  }

  void annotate_profile() {
    auto& timeline = recording_.profile.timeline;
    if (!timeline) {
      return;
    }
    for (const auto& [process, fault, time] : sightings_) {
      if (process == profiled_) {
        recording_.faults[fault].moment =
            std::min(static_cast<double>(time), timeline->moments.back());
      }
    }
    const model::Process& process = recording_.processes[profiled_];
    if (process.death && model::is_crash_signal(process.death->signal)) {
      timeline->marks.push_back({model::MarkKind::crash, timeline->moments.back(),
                                 std::string{model::signal_name(process.death->signal)}});
    }
    if (std::ranges::count_if(recording_.processes,
                              [](const auto& one) { return one.heap_events != 0; }) > 1) {
      const std::string_view name = model::base_name(process.executable);
      recording_.profile.process = name.empty() ? "an unknown program" : name;
    }
  }

  bool take(const journal::Attempt& attempt) {
    recording_.attempts.push_back({attempt.number, attempt.size_bytes, actor_of(attempt.asked)});
    return true;
  }

  bool take(const journal::History& history) {
    auto samples = load_all<std::uint64_t>(trailer_);
    if (!writer_ || history.bytes >= implausible_bytes || !samples || samples->empty()) {
      return false;
    }
    writer().histories.push_back({follow(stacks_, history.stack),
                                  {history.bytes, history.blocks},
                                  static_cast<double>(history.step_ms) / 1000,
                                  std::move(*samples)});
    return true;
  }

  bool take(const journal::Leak& leak) {
    if (leak.blocks == 0 || std::max(leak.bytes, leak.blocks) >= implausible_bytes ||
        leak.indirect_bytes > leak.bytes || leak.indirect_blocks > leak.blocks) {
      return false;
    }
    recording_.leaks.push_back({{{leak.bytes, leak.blocks},
                                 {leak.indirect_bytes, leak.indirect_blocks},
                                 leak.smallest_bytes,
                                 leak.largest_bytes},
                                actor_of(leak.allocated)});
    return true;
  }

  bool take(const journal::PeakSite& site) {
    if (!writer_ || site.bytes >= implausible_bytes) {
      return false;
    }
    writer().peak_sites.push_back({{site.bytes, site.blocks}, follow(stacks_, site.stack)});
    return true;
  }

  bool take(const journal::Signal& signal) {
    if (!writer_ || signal.number < 1 || signal.number > last_signal ||
        !are_bools({&signal.has_address, &signal.is_explained})) {
      return false;
    }
    writer().death = {signal.number,
                      signal.has_address ? std::optional{signal.address} : std::nullopt,
                      actor_of(signal.at), signal.is_explained};
    return true;
  }

  bool take(const journal::Problem& problem) {
    model::Problem kind{};
    if (!writer_ ||
        !convert<model::Problem::too_many_faults, journal::ProblemKind::too_many_faults>(
            problem.kind, kind)) {
      return false;
    }
    if (std::ranges::count(writer().problems, kind) == 0) {
      writer().problems.push_back(kind);
    }
    return true;
  }

  bool take(const journal::End& end) {
    if (!writer_ || !are_bools({&end.leaks_were_sought}) ||
        std::max(end.peak_bytes, end.reachable_bytes) >= implausible_bytes) {
      return false;
    }
    writer().final_check = {{end.peak_bytes, end.peak_blocks},
                            {end.reachable_bytes, end.reachable_blocks},
                            end.leaks_were_sought};
    return true;
  }

  model::Recording recording_;
  std::unordered_map<RecordId, std::size_t> processes_;
  std::unordered_map<RecordId, model::ModuleId> modules_;
  std::unordered_map<RecordId, model::StackId> stacks_;
  std::map<model::Module, model::ModuleId> distinct_modules_;
  /// Indexes into the recording's faults.
  std::unordered_map<RecordId, std::size_t> findings_;

  struct Sighting {
    std::size_t process;
    std::size_t fault;
    std::uint64_t time;
  };
  std::vector<Sighting> sightings_;
  /// By process, until they are complete.
  std::unordered_map<std::size_t, JournalProfile> profiles_;
  std::uint64_t profile_rank_ = 0;
  std::size_t profiled_ = 0;

  // The record being decoded.
  RecordId id_ = RecordId::none;
  std::optional<std::size_t> writer_;
  Bytes trailer_;
  bool has_bad_reference_ = false;
};

}  // namespace

model::Recording read_journal(std::span<const std::byte> bytes) {
  return Reader{}.read(bytes);
}

}  // namespace heapvet::read
