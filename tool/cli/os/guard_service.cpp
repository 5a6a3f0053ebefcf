#include "tool/cli/os/guard_service.hpp"

#include <fmt/core.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <climits>
#include <cstring>
#include <map>
#include <optional>
#include <utility>

#include "tool/analysis/stack_resolver.hpp"
#include "tool/symbols/elf_symbolizer.hpp"

namespace heapvet::cli {
namespace {

using journal::GuardState;

/// Reads single stacks from a journal that is being written, and that the program could damage.
class AskedStacks {
 public:
  explicit AskedStacks(std::span<std::byte> journal) : journal_(journal) {}

  /// The body and trailer of a record; empty unless `id` is a whole record of that type.
  template <class Body>
  [[nodiscard]] std::span<std::byte> content(journal::RecordId id) const {
    const auto offset = static_cast<std::size_t>(id);
    journal::RecordHeader header{};
    if (offset % journal::record_alignment != 0 || offset < sizeof(journal::Header) ||
        offset + sizeof header > journal_.size()) {
      return {};
    }
    std::memcpy(&header, &journal_[offset], sizeof header);
    const auto rest = journal_.subspan(offset + sizeof header);
    const std::size_t bytes = sizeof(Body) + header.trailer_bytes;
    return rest.first(header.type == Body::type && bytes <= rest.size() ? bytes : 0);
  }

  std::vector<model::Frame> frames_of(std::span<const std::byte> trailer) {
    model::RecordedStack stack;
    journal::Frame frame{};
    for (; trailer.size() >= sizeof frame && stack.frames.size() != journal::max_frames;
         trailer = trailer.subspan(sizeof frame)) {
      std::memcpy(&frame, trailer.data(), sizeof frame);
      stack.frames.push_back({frame.pc, module_of(frame.module), frame.is_exact == 0});
    }
    std::vector<model::Frame> frames;
    for (const model::FrameId id : resolver_.all_frames(recording_.stacks.add(std::move(stack)))) {
      frames.push_back(frames_[id]);
    }
    return frames;
  }

 private:
  std::optional<model::ModuleId> module_of(journal::RecordId id) {
    const auto [entry, is_new] = modules_.try_emplace(id);
    if (const auto bytes = content<journal::Module>(id); is_new && !bytes.empty()) {
      journal::Module module{};
      std::memcpy(&module, bytes.data(), sizeof module);
      const auto path = bytes.subspan(sizeof module);
      entry->second =
          recording_.modules.add({{reinterpret_cast<const char*>(path.data()), path.size()},
                                  module.load_bias,
                                  module.written_ns});
    }
    return entry->second;
  }

  std::span<std::byte> journal_;
  std::map<journal::RecordId, std::optional<model::ModuleId>> modules_;
  model::Recording recording_;
  model::FrameTable frames_;
  std::unique_ptr<symbols::Symbolizer> symbolizer_ = symbols::make_elf_symbolizer();
  analysis::StackResolver resolver_{recording_, *symbolizer_, frames_};
};

bool is_at_site(const model::Frame& frame, const GuardSite& site) {
  return frame.line == site.line &&
         (frame.file == site.file || frame.file.ends_with('/' + site.file));
}

void wake_all(std::uint32_t& word) {
  syscall(SYS_futex, &word, FUTEX_WAKE, INT_MAX);
}

}  // namespace

GuardService::GuardService(std::span<std::byte> journal, std::vector<GuardSite> sites)
    : journal_(journal), sites_(std::move(sites)), was_used_(sites_.size()) {
  if (!sites_.empty()) {
    thread_ = std::thread{[this] { serve(); }};
  }
}

model::Guarding GuardService::finish(const journal::GuardSettings& settings,
                                     std::vector<std::string> plain_command) {
  stop();
  static_assert(static_cast<int>(model::Guarding::Side::below) ==
                static_cast<int>(journal::GuardSide::below));
  model::Guarding guarding{.side = static_cast<model::Guarding::Side>(settings.side),
                           .keeps_alignment = settings.keeps_alignment,
                           .is_by_site = settings.is_by_site,
                           .unguarded_blocks = std::atomic_ref{state().unguarded_blocks}.load(),
                           .plain_command = std::move(plain_command)};
  for (std::size_t index = 0; index != sites_.size(); ++index) {
    if (!was_used_[index]) {
      guarding.unused_sites.push_back(fmt::format("{}:{}", sites_[index].file, sites_[index].line));
    }
  }
  return guarding;
}

GuardState& GuardService::state() const {
  return reinterpret_cast<journal::Header*>(journal_.data())->guard;
}

void GuardService::serve() {
  AskedStacks stacks{journal_};
  std::uint32_t& word = state().question;
  const std::atomic_ref question{word};
  for (std::uint32_t asked = 0; (asked = question.load()) != GuardState::closed;) {
    if (asked == GuardState::no_question) {
      syscall(SYS_futex, &word, FUTEX_WAIT, asked, nullptr);
      continue;
    }
    const auto bytes = stacks.content<journal::Stack>(static_cast<journal::RecordId>(asked));
    if (!bytes.empty()) {
      const auto frames = stacks.frames_of(bytes.subspan(sizeof(journal::Stack)));
      auto answer = journal::GuardAnswer::leave;
      for (std::size_t index = 0; index != sites_.size(); ++index) {
        const GuardSite& site = sites_[index];
        if (std::ranges::any_of(frames, [&](const auto& at) { return is_at_site(at, site); })) {
          was_used_[index] = true;
          answer = journal::GuardAnswer::guard;
        }
      }
      std::atomic_ref{reinterpret_cast<journal::Stack*>(bytes.data())->guard_answer}.store(answer);
    }
    question.compare_exchange_strong(asked, GuardState::no_question);
    wake_all(word);
  }
}

void GuardService::stop() {
  if (thread_.joinable()) {
    std::atomic_ref{state().question}.store(GuardState::closed);
    wake_all(state().question);
    thread_.join();
  }
}

}  // namespace heapvet::cli
