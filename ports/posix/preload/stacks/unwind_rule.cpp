// libgcc finds the table entry, but offers no way to keep what it works out from it. Working it
// out once here and caching it is what makes a full stack at every call affordable.
#include "ports/posix/preload/stacks/unwind_rule.hpp"

#include <array>
#include <cstring>
#include <optional>
#include <string_view>

namespace {
struct EntryBases {
  void* text;
  void* data;
  void* function;
};
}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" const void* _Unwind_Find_FDE(void* pc, void* bases);

namespace heapvet::preload {
namespace {

constexpr std::uint64_t frame_pointer_column = 6;
constexpr std::uint64_t stack_pointer_column = 7;
constexpr std::uint64_t return_address_column = 16;

/// The call frame instructions of DWARF 5, section 6.4.2, and GNU's one addition.
enum class Op : std::uint8_t {
  nop = 0x00,
  advance_loc1 = 0x02,
  advance_loc2 = 0x03,
  advance_loc4 = 0x04,
  offset_extended = 0x05,
  restore_extended = 0x06,
  undefined = 0x07,
  same_value = 0x08,
  in_register = 0x09,
  remember_state = 0x0a,
  restore_state = 0x0b,
  def_cfa = 0x0c,
  def_cfa_register = 0x0d,
  def_cfa_offset = 0x0e,
  def_cfa_expression = 0x0f,
  expression = 0x10,
  offset_extended_sf = 0x11,
  def_cfa_sf = 0x12,
  def_cfa_offset_sf = 0x13,
  val_expression = 0x16,
  gnu_args_size = 0x2e,
  // These three have an operand in the low six bits.
  advance_loc = 0x40,
  offset = 0x80,
  restore = 0xc0,
};

class Bytes {
 public:
  /// The contents of the length-prefixed entry at `entry`.
  explicit Bytes(Address entry) : at_(entry) {
    const auto length = fixed<std::uint32_t>();
    end_ = at_ + length;
  }

  template <class T>
  T fixed() {
    T value{};
    std::memcpy(&value, pointer_to(at_), sizeof value);
    at_ += sizeof value;
    return value;
  }

  std::uint64_t unsigned_leb() { return leb(false); }
  std::int64_t signed_leb() { return static_cast<std::int64_t>(leb(true)); }

  std::string_view string() {
    const std::string_view text{static_cast<const char*>(pointer_to(at_))};
    at_ += text.size() + 1;
    return text;
  }

  void skip_block() {
    const std::uint64_t length = unsigned_leb();
    at_ += length;
  }

  void skip_pointer(std::uint8_t encoding) {
    constexpr std::array<std::size_t, 8> widths{8, 0, 2, 4, 8, 0, 0, 0};
    const std::size_t width = widths[encoding & 7U];
    if (width == 0) {
      unsigned_leb();
    }
    at_ += width;
  }

  [[nodiscard]] Address position() const { return at_; }
  [[nodiscard]] bool is_at_end() const { return at_ >= end_; }

 private:
  std::uint64_t leb(bool is_signed) {
    std::uint64_t value = 0;
    unsigned shift = 0;
    std::uint8_t byte = 0;
    do {
      byte = fixed<std::uint8_t>();
      value |= std::uint64_t{byte & 0x7FU} << shift;
      shift += 7;
    } while ((byte & 0x80U) != 0 && shift < 64);
    const bool is_negative = is_signed && (byte & 0x40U) != 0 && shift < 64;
    return is_negative ? value | ~std::uint64_t{0} << shift : value;
  }

  Address at_;
  Address end_ = 0;
};

/// What the entries of many functions have in common.
struct CommonEntry {
  Bytes instructions;
  std::uint64_t code_unit = 1;
  std::int64_t data_unit = 1;
  std::uint8_t pointer_encoding = 0;
};

std::optional<CommonEntry> read_common_entry(Address address) {
  CommonEntry entry{Bytes{address}};
  Bytes& bytes = entry.instructions;
  bytes.fixed<std::uint32_t>();
  const auto version = bytes.fixed<std::uint8_t>();
  const std::string_view augmentation = bytes.string();
  entry.code_unit = bytes.unsigned_leb();
  entry.data_unit = bytes.signed_leb();
  if (version > 3 || !augmentation.starts_with('z') ||
      bytes.unsigned_leb() != return_address_column) {
    return std::nullopt;
  }
  Bytes data = bytes;
  bytes.skip_block();
  data.unsigned_leb();
  for (const char letter : augmentation) {
    if (letter == 'R') {
      entry.pointer_encoding = data.fixed<std::uint8_t>();
    } else if (letter == 'P') {
      data.skip_pointer(data.fixed<std::uint8_t>());
    } else if (letter == 'L') {
      data.fixed<std::uint8_t>();
    } else if (letter != 'z') {
      return std::nullopt;
    }
  }
  return entry;
}

/// Runs call frame instructions, keeping track of the three registers that a backtrace needs.
class Interpreter {
 public:
  Interpreter(const CommonEntry& common, Address function, Address pc)
      : common_(common), location_(function), pc_(pc) {}

  UnwindRule run(Bytes own_instructions) {
    if (!execute(common_.instructions)) {
      return {UnwindRule::Kind::general};
    }
    initial_ = row_;
    return execute(own_instructions) ? as_rule() : UnwindRule{UnwindRule::Kind::general};
  }

 private:
  struct Saved {
    enum class How { unchanged, undefined, at_offset, otherwise };
    How how = How::unchanged;
    std::int64_t offset = 0;
  };

  struct Row {
    /// Empty when an expression gives the frame's address.
    std::optional<std::uint64_t> base_column;
    std::int64_t frame_bytes = 0;
    Saved frame_pointer;
    Saved stack_pointer;
    Saved return_address;
    Saved any_other;

    Saved& column(std::uint64_t number) {
      switch (number) {
        case frame_pointer_column:
          return frame_pointer;
        case stack_pointer_column:
          return stack_pointer;
        case return_address_column:
          return return_address;
        default:
          return any_other;
      }
    }
  };

  bool execute(Bytes bytes) {
    while (!bytes.is_at_end() && location_ <= pc_) {
      const auto byte = bytes.fixed<std::uint8_t>();
      const auto op = static_cast<Op>(byte >= 0x40 ? byte & 0xC0U : byte);
      const std::uint64_t operand = byte & 0x3FU;
      if (!advance(op, operand, bytes) && !define_frame(op, bytes) &&
          !define_column(op, operand, bytes) && !move_row(op)) {
        return false;
      }
    }
    return true;
  }

  bool advance(Op op, std::uint64_t units, Bytes& bytes) {
    switch (op) {
      case Op::advance_loc:
      case Op::nop:
        break;
      case Op::advance_loc1:
        units = bytes.fixed<std::uint8_t>();
        break;
      case Op::advance_loc2:
        units = bytes.fixed<std::uint16_t>();
        break;
      case Op::advance_loc4:
        units = bytes.fixed<std::uint32_t>();
        break;
      case Op::gnu_args_size:
        bytes.unsigned_leb();
        return true;
      default:
        return false;
    }
    location_ += units * common_.code_unit;
    return true;
  }

  bool define_frame(Op op, Bytes& bytes) {
    if (op == Op::def_cfa_expression) {
      row_.base_column.reset();
      bytes.skip_block();
      return true;
    }
    const bool has_column = op == Op::def_cfa || op == Op::def_cfa_sf || op == Op::def_cfa_register;
    if (has_column) {
      row_.base_column = bytes.unsigned_leb();
    }
    if (op == Op::def_cfa || op == Op::def_cfa_offset) {
      row_.frame_bytes = static_cast<std::int64_t>(bytes.unsigned_leb());
      return true;
    }
    if (op == Op::def_cfa_sf || op == Op::def_cfa_offset_sf) {
      row_.frame_bytes = bytes.signed_leb() * common_.data_unit;
      return true;
    }
    return has_column;
  }

  bool define_column(Op op, std::uint64_t column, Bytes& bytes) {
    Bytes rest = bytes;
    if (op != Op::offset && op != Op::restore && !rest.is_at_end()) {
      column = rest.unsigned_leb();
    }
    Saved saved{Saved::How::otherwise};
    switch (op) {
      case Op::offset:
      case Op::offset_extended:
        saved = {Saved::How::at_offset,
                 static_cast<std::int64_t>(rest.unsigned_leb()) * common_.data_unit};
        break;
      case Op::offset_extended_sf:
        saved = {Saved::How::at_offset, rest.signed_leb() * common_.data_unit};
        break;
      case Op::restore:
      case Op::restore_extended:
        saved = initial_.column(column);
        break;
      case Op::undefined:
        saved = {Saved::How::undefined};
        break;
      case Op::same_value:
        saved = {};
        break;
      case Op::in_register:
        rest.unsigned_leb();
        break;
      case Op::expression:
      case Op::val_expression:
        rest.skip_block();
        break;
      default:
        return false;
    }
    row_.column(column) = saved;
    bytes = rest;
    return true;
  }

  bool move_row(Op op) {
    if (op == Op::remember_state && remembered_count_ != remembered_.size()) {
      remembered_[remembered_count_++] = row_;
      return true;
    }
    if (op == Op::restore_state && remembered_count_ != 0) {
      row_ = remembered_[--remembered_count_];
      return true;
    }
    return false;
  }

  [[nodiscard]] UnwindRule as_rule() const {
    using How = Saved::How;
    if (row_.return_address.how == How::undefined) {
      return {UnwindRule::Kind::last};
    }
    const bool is_usual =
        row_.return_address.how == How::at_offset && row_.return_address.offset == -8 &&
        row_.stack_pointer.how == How::unchanged && row_.frame_pointer.how != How::otherwise;
    if (is_usual && row_.base_column == stack_pointer_column) {
      return {UnwindRule::Kind::from_stack_pointer, row_.frame_bytes, -row_.frame_pointer.offset};
    }
    if (is_usual && row_.base_column == frame_pointer_column) {
      return {UnwindRule::Kind::from_frame_pointer, row_.frame_bytes, -row_.frame_pointer.offset};
    }
    return {UnwindRule::Kind::general};
  }

  const CommonEntry& common_;
  Address location_;
  Address pc_;
  Row row_;
  Row initial_;
  std::array<Row, 2> remembered_;
  std::size_t remembered_count_ = 0;
};

}  // namespace

UnwindRule find_unwind_rule(Address pc) {
  EntryBases bases{};
  const void* entry = _Unwind_Find_FDE(pointer_to(pc), &bases);
  if (entry == nullptr) {
    return {UnwindRule::Kind::last};
  }
  Bytes bytes{address_of(entry)};
  const Address link = bytes.position();
  const std::optional<CommonEntry> common = read_common_entry(link - bytes.fixed<std::uint32_t>());
  if (!common) {
    return {UnwindRule::Kind::general};
  }
  bytes.skip_pointer(common->pointer_encoding);
  bytes.skip_pointer(common->pointer_encoding);
  bytes.skip_block();
  return Interpreter{*common, address_of(bases.function), pc}.run(bytes);
}

}  // namespace heapvet::preload
