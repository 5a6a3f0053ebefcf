#include "tool/analysis/device/explain_incident.hpp"

#include <fmt/core.h>

#include <string_view>
#include <utility>

#include "tool/analysis/explain_bytes.hpp"
#include "tool/analysis/explain_crash.hpp"
#include "tool/analysis/explain_fault.hpp"
#include "tool/analysis/patterns.hpp"
#include "tool/model/names.hpp"
#include "tool/model/quantity.hpp"

namespace heapvet::analysis {
namespace {

using model::count_of;
using model::Evidence;
using model::Explanation;
using model::FaultKind;
using What = model::Corruption::What;

constexpr std::string_view find_owner_advice =
    "To learn who allocated the block, trace in HEAP_TRACE_ALL mode and call heap_trace_dump() "
    "before this point.";
constexpr std::string_view poisoning_advice =
    "Enable CONFIG_HEAP_POISONING_COMPREHENSIVE, which notices the damage nearer to its cause.";
constexpr std::string_view other_boot_doubt =
    "The block is from a dump of another boot, where addresses may have differed.";

std::string describe_preceding(const model::ListedBlock& listed, model::Address address) {
  const model::Block& block = listed.block;
  return fmt::format(
      "{} at {:#x}{}, which ends {} earlier", model::sized_noun(block.size_bytes, "block"),
      block.address, listed.is_freed ? ", since freed" : "",
      count_of(address - std::min(address, block.address + block.size_bytes), "byte"));
}

class IncidentExplainer {
 public:
  IncidentExplainer(const model::Fault& fault, const Diagnosis& diagnosis,
                    const LoggedIncident& incident)
      : fault_(fault), facts_(fault.facts), diagnosis_(diagnosis), printed_(incident.printed) {}

  Explanation explain() && {
    if (facts_.evidence == Evidence::poison_pointer) {
      poison();
    } else if (facts_.evidence == Evidence::access) {
      structure("the allocator crashed following a link in the heap's own records");
    } else if (facts_.evidence == Evidence::assertion) {
      assertion();
    } else {
      corruption(printed_.corruptions.front());
    }
    return std::move(out_);
  }

 private:
  void say(std::string detail) { out_.details.push_back(std::move(detail)); }

  [[nodiscard]] std::string block() const {
    if (!facts_.block) {
      return "a block";
    }
    const model::Actor& blamed = blamed_party(fault_);
    std::string text = model::sized_noun(facts_.block->size_bytes, "block");
    if (blamed.stack.frames.empty() || &blamed == &fault_.parties.detected) {
      return text;
    }
    return text + (&blamed == &fault_.parties.freed ? " freed here" : " allocated here");
  }

  [[nodiscard]] std::string_view call() const {
    return facts_.occasion == model::Occasion::reallocate ? "realloc()" : "free()";
  }

  [[nodiscard]] std::string at_address() const {
    return facts_.address != 0 ? fmt::format(" at {:#x}", facts_.address) : "";
  }

  /// `around` stands in for the block, whose edge at the damage is known even when it is not.
  void read_bytes(model::Block around, std::string_view usual_next_step) {
    model::FaultFacts facts = facts_;
    facts.address = diagnosis_.damage_start;
    facts.block = around;
    ByteReading reading = explain_bytes(facts, 4);
    out_.details.insert(out_.details.end(), reading.details.begin(), reading.details.end());
    out_.next_step = reading.next_step.empty() ? usual_next_step : reading.next_step;
    if (fault_.parties.allocated.stack.frames.empty()) {
      out_.next_step.append(" ").append(find_owner_advice);
    }
  }

  void corruption(const model::Corruption& line) {
    if (line.what == What::tail) {
      overflow();
    } else if (line.what == What::head) {
      head(line);
    } else if (line.what == What::size) {
      out_.headline =
          fmt::format("{} was overwritten just before its start{}", block(), at_address());
      say("The word there holds the block's size, and the canary below it is whole.");
      read_bytes({}, "Look for an index that can be -1.");
    } else if (line.what == What::structure) {
      structure("the heap's own records were overwritten" + at_address());
    } else {
      stale_write();
    }
  }

  void overflow() {
    constexpr std::uint64_t canary_bytes = 4;
    const std::uint64_t reach = diagnosis_.damage_start + facts_.damage.size_bytes - facts_.address;
    const std::string extent = reach == 0
                                   ? ""
                                   : fmt::format("{}{} ", reach == canary_bytes ? "at least " : "",
                                                 count_of(reach, "byte"));
    out_.headline = fmt::format("{} was overwritten {}past its end", block(), extent);
    const bool fits =
        facts_.block && facts_.block->address + facts_.block->size_bytes == facts_.address;
    read_bytes(fits ? *facts_.block : model::Block{facts_.address, 0},
               "Compare the size allocated with all that is written to the block.");
    if (!fits && facts_.address != 0) {
      say(fmt::format("The block ends at {:#x}.", facts_.address));
    }
    if (facts_.occasion == model::Occasion::release && !facts_.block) {
      say("It is the block that was being freed; the write came earlier.");
    }
  }

  void head(const model::Corruption& line) {
    const model::Address data = facts_.address + head_to_data_bytes;
    const HeadWord word = read_head_word(line);
    if (word == HeadWord::overwritten) {
      out_.headline = fmt::format("{} was overwritten before its start", block());
      read_bytes({data, 0},
                 "Look for a negative index, and at the block that lies before this one.");
      const bool came_from_below = diagnosis_.damage_start == facts_.address;
      say(came_from_below
              ? fmt::format(
                    "The block starts at {:#x}. The write may also have run on from the block "
                    "before, or the pointer freed may not be a block's.",
                    data)
              : fmt::format(
                    "The block starts at {:#x}. Only the canary's upper bytes changed, so the "
                    "write probably came down from this block.",
                    data));
    } else if (word == HeadWord::new_bytes) {
      out_.headline = fmt::format("{} was given {:#x}, which is inside a block", call(), data);
      say("The canary's place holds 0xCE, the byte that fills a new block: the pointer was "
          "probably advanced, or was freed before and its memory reused.");
      out_.next_step = "Free the pointer that the allocation returned, and only once.";
    } else {
      say(word == HeadWord::freed_bytes
              ? "The head canary's place holds 0xFE, the byte that fills freed memory."
              : fmt::format(
                    "The head canary's place holds {:#x}, a heap address: probably the link "
                    "that a free block keeps there.",
                    line.found.value_or(0)));
      double_free(fmt::format(" at {:#x}", data));
    }
  }

  void double_free(const std::string& where) {
    out_.headline = fmt::format("{} was given {}{} that was already freed", call(), block(), where);
    out_.next_step = "Give the block one owner, or set the pointer to NULL when it is freed.";
  }

  void stale_write() {
    out_.headline = facts_.block && diagnosis_.is_block_freed
                        ? fmt::format("{} was written to after it was freed, at offset {}", block(),
                                      diagnosis_.damage_start - facts_.block->address)
                        : "freed memory was written to" + at_address();
    read_bytes({},
               "Find the pointer that outlives the free, and clear it or free the block later.");
    if (facts_.block && !diagnosis_.is_block_freed) {
      say(fmt::format("A dump shows {} there, which was presumably freed since.", block()));
    }
    if (printed_.corruptions.size() > 1) {
      say(fmt::format("The device listed {} changed words.", printed_.corruptions.size()));
    }
  }

  void structure(std::string headline) {
    out_.headline = std::move(headline);
    say(facts_.block
            ? fmt::format("They lie at the edge of {}, which may have overflowed.", block())
            : "The usual causes are an overflow of the block before them, and a write to "
              "a block that was freed.");
    say("The call that noticed the damage is probably not its cause.");
    out_.next_step = poisoning_advice;
  }

  void assertion() {
    if (facts_.kind == FaultKind::invalid_free) {
      out_.headline = fmt::format("{} was given a pointer that is in no heap", call());
      say("Perhaps it points to the stack, static data or flash, was never set, or was "
          "overwritten.");
      out_.next_step = "Trace where the pointer gets its value.";
    } else if (facts_.kind == FaultKind::double_free) {
      double_free("");
      say("An overflow of the block before, into this one's header, can look the same.");
    } else if (facts_.kind == FaultKind::use_after_free) {
      stale_write();
    } else {
      structure("the heap's own records were overwritten");
    }
    say(fmt::format("The assertion that failed is `{}` in {}.", printed_.assertion->expression,
                    printed_.assertion->function));
  }

  void poison() {
    if (facts_.kind == FaultKind::use_after_free || facts_.kind == FaultKind::uninitialized_use) {
      out_ = explain_fault(fault_, 4);
      return;
    }
    const bool is_past = facts_.kind == FaultKind::overflow;
    out_.headline =
        fmt::format("the program crashed following a pointer that was read from {} a block",
                    is_past ? "past the end of" : "before the start of");
    say(fmt::format("The address is {:#x}, and {:#x} is the canary that lies there.",
                    facts_.address, is_past ? tail_canary : head_canary));
    out_.next_step = "Check the index at which this pointer was loaded.";
  }

  const model::Fault& fault_;
  const model::FaultFacts& facts_;
  const Diagnosis& diagnosis_;
  const model::Incident& printed_;
  Explanation out_;
};

}  // namespace

Explanation explain_incident(const model::Fault& fault, const Diagnosis& diagnosis,
                             const LoggedIncident& incident) {
  Explanation explanation = IncidentExplainer{fault, diagnosis, incident}.explain();
  if (fault.preceding) {
    explanation.details.push_back(
        fmt::format("The nearest block listed below it is {}.",
                    describe_preceding(*fault.preceding, fault.facts.address)));
  }
  if ((fault.facts.block || fault.preceding) && incident.surroundings.is_from_other_boot) {
    explanation.details.emplace_back(other_boot_doubt);
  } else if (fault.facts.block && fault.facts.block->is_inferred) {
    explanation.details.emplace_back("The block shown is the likeliest one, not a proven one.");
  }
  return explanation;
}

Explanation explain_device_crash(const LoggedIncident& logged) {
  const model::Incident& incident = logged.printed;
  Explanation explanation;
  if (incident.assertion) {
    explanation.headline =
        fmt::format("the assertion `{}` failed in {}", incident.assertion->expression,
                    incident.assertion->function);
  } else if (incident.abort_message) {
    explanation.headline = incident.abort_message->empty()
                               ? "the firmware aborted"
                               : "the firmware aborted: " + *incident.abort_message;
  } else if (incident.exception && !incident.exception->cause.empty()) {
    explanation.headline = "the device panicked: " + incident.exception->cause;
    const auto& address = incident.exception->fault_address;
    if (address && is_bad_access(*incident.exception)) {
      explanation.headline += fmt::format(" at address {:#x}", *address);
      explain_null_address(*address, explanation);
    }
  } else {
    explanation.headline = "the device printed a backtrace";
  }
  if (logged.ends_dump && incident.exception &&
      incident.exception->cause.starts_with("Interrupt wdt")) {
    explanation.details.emplace_back(
        "It cut a dump short, so the dump is the likely cause: heap_trace_dump() prints with "
        "interrupts off.");
    explanation.next_step =
        "Trace a shorter stretch, raise the baud rate, or turn CONFIG_ESP_INT_WDT off while you "
        "trace.";
  } else {
    explanation.details.emplace_back("heapvet could not trace this to a heap fault.");
  }
  return explanation;
}

Explanation explain_lookup(const model::Lookup& lookup, bool is_from_other_boot) {
  Explanation explanation;
  if (lookup.holder) {
    const model::Block& block = lookup.holder->block;
    explanation.headline =
        fmt::format("{:#x} is at offset {} of {} at {:#x}, which is {}", lookup.address,
                    lookup.address - block.address, model::sized_noun(block.size_bytes, "block"),
                    block.address, lookup.holder->is_freed ? "free" : "live");
  } else if (lookup.preceding) {
    explanation.headline =
        fmt::format("{:#x} is in no listed block; the nearest below it is {}", lookup.address,
                    describe_preceding(*lookup.preceding, lookup.address));
  } else {
    explanation.headline = fmt::format("no dump lists a block at or near {:#x}", lookup.address);
    explanation.next_step = "A trace lists only the blocks allocated after heap_trace_start().";
    return explanation;
  }
  if (is_from_other_boot) {
    explanation.details.emplace_back(other_boot_doubt);
  }
  return explanation;
}

}  // namespace heapvet::analysis
