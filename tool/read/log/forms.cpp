#include "tool/read/log/forms.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <span>

#include "tool/read/log/grammar.hpp"
#include "tool/read/log/library_grammar.hpp"

namespace heapvet::read::log {
namespace {

constexpr std::size_t longest_text_bytes = 2048;

constexpr Form counted(Kind kind, std::string_view anchor, std::string_view rest) {
  return {.kind = kind, .anchor = anchor, .rest = rest, .lead = Lead::number};
}

constexpr Form custom(Kind kind, std::string_view anchor, Ending ending,
                      decltype(Form::read) read) {
  return {.kind = kind, .anchor = anchor, .ending = ending, .read = read};
}

/// A line of the library's that ends with who allocated.
constexpr Form owned(Kind kind, std::string_view anchor, std::string_view rest) {
  return {.kind = kind, .anchor = anchor, .rest = rest, .ending = Ending::list, .read = read_owned};
}

constexpr Form with_text(Form form) {
  form.has_text = true;
  return form;
}

constexpr std::string_view task_row = " %u %| %u %|";
constexpr std::string_view task_heading = " %u, PEAK MEMORY USAGE %u,";

constexpr auto forms = std::to_array<Form>({
    {Kind::record, "bytes (@ 0x", "", Ending::list, Lead::number, false, read_record},
    custom(Kind::record_tail, "ccount 0x", Ending::list, read_record_tail),
    custom(Kind::freed_by, "freed by 0x", Ending::list, read_freed_by),
    {Kind::dump_heading, "Heap Trace: %u records"},
    counted(Kind::old_dump_heading, "allocations trace (%u entry", ""),
    {Kind::dump_summary, "Heap Trace Summary"},
    counted(Kind::dump_alive, "bytes alive in trace", " (%u/"),
    counted(Kind::dump_alive, "bytes %qleaked%q in trace", " (%u a"),
    {Kind::dump_record_count, "records: %u (%u capacity,"},
    {Kind::total_allocations, "total allocations", "%: %u", Ending::loose},
    {Kind::total_frees, "total frees", "%: %u", Ending::loose},
    {Kind::dump_duplicates, "New entries were traced"},
    {Kind::dump_overflow, "Buffer has overflowed, so trace"},
    {Kind::dump_list_corrupt, "heap trace linked list is corrupt"},

    custom(Kind::corruption, "CORRUPT HEAP:", Ending::closed, read_corruption),
    custom(Kind::corruption, "Bad head at %p. Exp", Ending::closed, read_corruption),
    custom(Kind::corruption, "Bad tail at %p. Exp", Ending::closed, read_corruption),
    custom(Kind::corruption, "Invalid data at %p. Expected 0xfe", Ending::closed, read_corruption),
    with_text(custom(Kind::assertion, "assert failed:", Ending::closed, read_assertion)),
    with_text(custom(Kind::assertion, "assertion \"", Ending::loose, read_old_assertion)),
    {Kind::allocation_callback, "failed to allocate %u bytes with 0x", "%x cap"},
    {Kind::allocation_callback, "Failed to allocate %u bytes with 0x", "%x cap"},
    {Kind::allocation_abort, "Mem alloc fail.", " size %w caps %w"},
    custom(Kind::allocation_abort, "Memory allocation failed", Ending::closed, read_alone),
    custom(Kind::abort, "abort() was called", Ending::closed, read_abort),
    with_text(custom(Kind::abort, "A stack overflow in task", Ending::closed, read_sentence)),
    with_text(custom(Kind::abort, "Stack smashing protect failure", Ending::closed, read_sentence)),
    with_text({Kind::exception, "Guru Meditation Error:", " Core %u panic%qed (%s)"}),
    with_text(
        custom(Kind::exception, "Guru Meditation Error of type", Ending::closed, read_old_panic)),
    with_text({Kind::exception_reason, "Debug exception reason:", " %s)"}),
    {Kind::task_watchdog, "Task watchdog got triggered"},
    {Kind::register_heading, "Core %u register dump"},
    {Kind::xtensa_pc, "PC : %w PS"},
    {Kind::riscv_pc, "MEPC : 0x", "%W RA : %w SP : %w"},
    {Kind::frame_pointer, "S0/FP :", " %w"},
    {Kind::fault_address, "EXCVADDR :", " %w"},
    {Kind::fault_address, "MTVAL :", " %w"},
    custom(Kind::stack_row, "%W: %w 0x", Ending::list, read_stack_row),
    custom(Kind::backtrace, "Backtrace:", Ending::list, read_backtrace),

    {Kind::summary_heading, "Heap summary for capabilities", " 0x%x:"},
    {Kind::summary_heap, "At %p len %u free", " %u allocated %u min_free %u", Ending::loose},
    {Kind::summary_largest, "largest_free_block %u alloc_"},
    {Kind::summary_totals, "free %u allocated %u min_free", " %u largest_free_block %u",
     Ending::loose},
    {Kind::raw_heap, "Showing data for heap:", " %p"},
    custom(Kind::raw_block, "Block %p data,", Ending::closed, read_raw_block),
    {Kind::live_task_row, "ALIVE %|", task_row, Ending::closed, Lead::table_cell},
    {Kind::deleted_task_row, "DELETED %|", task_row, Ending::closed, Lead::table_cell},
    {Kind::live_task_heading, "ALIVE: %s, CURRENT MEMORY USAGE", task_heading},
    {Kind::deleted_task_heading, "DELETED: %s, CURRENT MEMORY USAGE", task_heading},
    {Kind::task_block, "ALLOC %p, SIZE", " %u", Ending::loose},

    with_text(custom(Kind::decoded, "%p: %n", Ending::loose, read_decoded)),
    with_text(custom(Kind::decoded, "%w:%w in %n", Ending::loose, read_decoded)),
    with_text(custom(Kind::decoded, "%p in %n", Ending::loose, read_decoded)),
    with_text(custom(Kind::inlined, "(inlined by) ", Ending::loose, read_decoded)),
    custom(Kind::elf_hash, "ELF file SHA256:", Ending::loose, read_elf_hash),
    {Kind::boot, "rst:0x%x ("},
    {Kind::boot, "ESP-ROM:"},
    {Kind::boot, "Rebooting..."},
    {Kind::boot, "2nd stage bootloader"},
    {Kind::boot, "Initializing. RAM available for"},

    // These stay last, where forms share a bit of the filter: they all start alike.
    custom(Kind::fault, "heapvet: fault:", Ending::closed, read_fault),
    custom(Kind::fault_bytes, "heapvet: changed", Ending::closed, read_changed_bytes),
    custom(Kind::fault_block, "heapvet: block 0x", Ending::closed, read_fault_block),
    custom(Kind::fault_block, "heapvet: probably block", Ending::closed, read_fault_block),
    custom(Kind::fault_accessed_by, "heapvet: accessed by", Ending::list, read_actor),
    custom(Kind::fault_allocated_by, "heapvet: allocated by", Ending::list, read_actor),
    custom(Kind::fault_freed_by, "heapvet: freed by", Ending::list, read_actor),
    custom(Kind::fault_noticed_by, "heapvet: noticed by", Ending::list, read_actor),
    {Kind::fault_end, "heapvet: end of fault"},
    {Kind::sites_heading, "heapvet: sites at", " %u.%u s with %u bytes"},
    custom(Kind::site, "heapvet: site holds", Ending::list, read_site),
    {Kind::sites_end, "heapvet: end of %u sites", " with %u bytes in %u blocks"},
    {Kind::scan_heading, "heapvet: leak scan of", " %u blocks"},
    custom(Kind::scan_site, "heapvet: lost", Ending::list, read_site),
    {Kind::scan_end, "heapvet: end of leak scan", ": %u sites lost %u bytes in %u blocks"},
    custom(Kind::scope_leak, "heapvet: scope leaked", Ending::list, read_site),
    {Kind::check_refused, "heapvet: no leak scan"},
    {Kind::check_refused, "heapvet: scope not checked"},
    custom(Kind::failure, "heapvet: no memory for", Ending::closed, read_failure),
    {Kind::failure_room, "heapvet: such memory has",
     " %u bytes free, largest %u, other memory %u at most"},
    custom(Kind::failure_caller, "heapvet: asked by", Ending::list, read_actor),
    custom(Kind::failure_holder, "heapvet: holder has", Ending::list, read_site),
    owned(Kind::failure_splitter, "heapvet: splitter has", " %u bytes at %a in a hole of %u,"),
    {Kind::failure_hole, "heapvet: freeing those would open", " %u bytes"},
    {Kind::failure_end, "heapvet: end of failure", ", after %u not shown"},
    owned(Kind::scope_peak, "heapvet: scope peaked at", " %u bytes, over its limit of %u,"),
    owned(Kind::scope_largest, "heapvet: scope%qs largest block had", " %u bytes,"),
});

/// For each of an anchor's first characters, the forms that allow a byte there, one bit a form.
/// Most places in a line fit none, and cost three look-ups. The last bit stands for all the forms
/// from there on, so the table may have any length.
using FormSet = std::uint64_t;
constexpr std::size_t filter_length = 3;
constexpr std::size_t shared_bit = 63;

/// The characters that may stand at `index` of a match. None means any.
constexpr std::string_view allowed_at(std::string_view anchor, std::size_t index) {
  constexpr std::string_view hex_digits = "0123456789abcdef";
  if (anchor.starts_with("%W")) {
    return hex_digits;
  }
  if (anchor.starts_with("%w") || anchor.starts_with("%p")) {
    return index < 2 ? std::string_view{"0x"}.substr(index, 1) : hex_digits;
  }
  return anchor.find_first_of(" %") <= index ? std::string_view{} : anchor.substr(index, 1);
}

constexpr auto filter = [] {
  std::array<std::array<FormSet, 256>, filter_length> table{};
  for (std::size_t index = 0; index != filter_length; ++index) {
    FormSet allow_any = 0;
    for (std::size_t form = 0; form != forms.size(); ++form) {
      const std::string_view allowed = allowed_at(forms[form].anchor, index);
      const FormSet bit = FormSet{1} << std::min(form, shared_bit);
      allow_any |= allowed.empty() ? bit : 0;
      for (const char c : allowed) {
        table[index][static_cast<std::uint8_t>(c)] |= bit;
      }
    }
    for (FormSet& set : table[index]) {
      set |= allow_any;
    }
  }
  return table;
}();

/// Numbers are common in logs, so the one anchor that starts with digits gets a second filter.
bool has_colon_after_word(std::string_view text) {
  return text.size() > 8 && text[8] == ':';
}

bool starts_with_anchor(std::string_view text, const Form& form) {
  return (form.kind != Kind::stack_row || has_colon_after_word(text)) &&
         Scanner{text, nullptr}.read(form.anchor);
}

std::size_t read_once(const Form& form, std::string_view text, Item& item) {
  item.clear();
  item.kind = form.kind;
  Scanner scanner{text, &item.numbers};
  if (form.read != nullptr) {
    item.is_whole = form.read(scanner, form, item);
  } else {
    item.is_whole = scanner.read(form.anchor) && scanner.read(form.rest);
    item.words = scanner.words();
  }
  return scanner.position();
}

}  // namespace

std::optional<Anchor> find_anchor(std::string_view text, std::size_t from, std::size_t before) {
  before = std::min(before, text.size() - std::min(text.size(), filter_length - 1));
  const auto byte = [text](std::size_t at) { return static_cast<std::uint8_t>(text[at]); };
  for (std::size_t at = from; at < before; ++at) {
    FormSet candidates = filter[0][byte(at)] & filter[1][byte(at + 1)] & filter[2][byte(at + 2)];
    for (; candidates != 0; candidates &= candidates - 1) {
      const auto bit = static_cast<std::size_t>(std::countr_zero(candidates));
      for (const Form& form :
           std::span{forms}.subspan(bit, bit == shared_bit ? std::dynamic_extent : 1)) {
        if (starts_with_anchor(text.substr(at), form)) {
          return Anchor{&form, at};
        }
      }
    }
  }
  return std::nullopt;
}

std::size_t read_item(const Form& form, std::string_view text, Item& item) {
  if (!form.has_text) {
    return read_once(form, text, item);
  }
  // Free text would swallow whatever broke in on it.
  text = text.substr(0, longest_text_bytes);
  text = text.substr(0, find_log_message(text));
  const std::size_t length = read_once(form, text, item);
  if (item.is_whole) {
    return length;
  }
  Scanner own{text, nullptr};
  own.read(form.anchor);
  const std::optional<Anchor> next = find_anchor(text, own.position(), length);
  return next ? read_once(form, text.substr(0, next->start), item) : length;
}

}  // namespace heapvet::read::log
