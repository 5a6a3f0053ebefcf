// Watchpoints on the trigger module. The caller locks.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <span>

#include "ports/bare-metal/watch.hpp"
#include "ports/riscv/access.hpp"
#include "ports/riscv/csr.hpp"

namespace heapvet::riscv {

class Triggers {
 public:
  using Watch = bare_metal::Watch;
  using Hit = bare_metal::Hit;

  static std::size_t count() {
    constexpr std::uint32_t most = 32;
    std::uint32_t number = 0;
    if (exists<Csr::tselect>()) {
      while (number != most && select(number) && type() != 0) {
        ++number;
      }
    }
    return number;
  }

  /// Returns false, and leaves it clear, if the trigger cannot watch that.
  static bool set(std::size_t number, const Watch& watch) {
    clear(number);
    const std::uint32_t idle = read<Csr::tdata1>() & type_bits;
    if (type() != match_type && type() != newer_match_type) {
      return false;
    }
    write<Csr::tdata1>(idle | range_match);
    const bool has_ranges = (read<Csr::tdata1>() & match_bits) == range_match;
    const std::size_t size = watch.memory.size();
    std::uint32_t address = watch.memory.start;
    const std::uint32_t accesses =
        machine_mode | (watch.on_read ? on_load : 0) | (watch.on_write ? on_store : 0);
    std::uint32_t shape = 0;
    if (has_ranges && size > 1) {
      // The count of trailing ones gives the size.
      address |= size / 2 - 1;
      shape = range_match;
    } else if (size > 4) {
      return false;
    } else if (!has_ranges) {
      // Without the size, QEMU watches 8 bytes.
      shape = static_cast<std::uint32_t>(std::countr_zero(size) + 1) << 16;
    }
    write<Csr::tdata2>(address);
    write<Csr::tdata1>(idle | accesses | shape);
    if ((read<Csr::tdata1>() & accesses) != accesses || read<Csr::tdata2>() != address) {
      clear(number);
      return false;
    }
    if (exists<Csr::tcontrol>()) {
      write<Csr::tcontrol>(read<Csr::tcontrol>() | machine_triggers_enabled);
    }
    return true;
  }

  static void clear(std::size_t number) {
    select(number);
    // A trigger that has several types may rest as a disabled one.
    write<Csr::tdata1>(match_type << type_shift);
    if (type() != match_type) {
      write<Csr::tdata1>(newer_match_type << type_shift);
    }
  }

  /// The trap comes before the access, with `pc` at it.
  static std::optional<Hit> find_hit(std::span<const Watch> watches, Address pc,
                                     const Address* registers) {
    if ((read<Csr::mcause>() & cause_bits) != breakpoint_cause) {
      return std::nullopt;
    }
    const std::uint32_t instruction = instruction_at(pc);
    if (instruction == ebreak || instruction == compressed_ebreak) {
      return std::nullopt;
    }
    Hit hit{.number{}, .memory{}, .is_write{}, .after = pc + 2};
    // mtval is 0 on some cores, and the instruction's address on others.
    Range touched{read<Csr::mtval>(), read<Csr::mtval>() + 1};
    if (const std::optional<Access> access = decode_access(instruction)) {
      hit.is_write = access->is_write;
      touched.start =
          registers != nullptr ? registers[access->base] + access->offset : touched.start;
      touched.end = touched.start + access->size;
    }
    // An atomic instruction also reads.
    const bool is_plain_write = hit.is_write == true && (instruction & 0x7f) != atomic_opcode;
    // Failing all else, it was the only watchpoint that this kind of access can hit.
    std::size_t candidates = 0;
    for (std::size_t number = 0; number != watches.size(); ++number) {
      const Watch& watch = watches[number];
      if (!watch.is_set() || (!watch.on_write && is_plain_write) ||
          (!watch.on_read && hit.is_write == false)) {
        continue;
      }
      if (touched.start < watch.memory.end && watch.memory.start < touched.end) {
        return Hit{number, touched, hit.is_write, hit.after};
      }
      if (says_it_was_hit(number)) {
        return Hit{number, watch.memory, hit.is_write, hit.after};
      }
      const bool is_only = ++candidates == 1;
      hit.number = is_only ? std::optional{number} : std::nullopt;
      hit.memory = is_only ? watch.memory : Range{};
    }
    return candidates != 0 ? std::optional{hit} : std::nullopt;
  }

 private:
  static constexpr unsigned type_shift = 28;
  static constexpr std::uint32_t type_bits = 0xfU << type_shift;
  static constexpr std::uint32_t match_type = 2;
  static constexpr std::uint32_t newer_match_type = 6;
  static constexpr std::uint32_t match_bits = 0xfU << 7;
  static constexpr std::uint32_t range_match = 1U << 7;
  static constexpr std::uint32_t machine_mode = 1U << 6;
  static constexpr std::uint32_t on_store = 1U << 1;
  static constexpr std::uint32_t on_load = 1U << 0;
  static constexpr std::uint32_t machine_triggers_enabled = 1U << 3;

  static constexpr std::uint32_t cause_bits = 0x80000fff;
  static constexpr std::uint32_t breakpoint_cause = 3;
  static constexpr std::uint32_t atomic_opcode = 0x2f;
  static constexpr std::uint32_t ebreak = 0x00100073;
  static constexpr std::uint32_t compressed_ebreak = 0x9002;

  static bool select(std::uint32_t number) {
    write<Csr::tselect>(number);
    return read<Csr::tselect>() == number;
  }

  static std::uint32_t type() { return read<Csr::tdata1>() >> type_shift; }

  static bool says_it_was_hit(std::size_t number) {
    select(number);
    return (read<Csr::tdata1>() & (type() == match_type ? 1U << 20 : 1U << 22)) != 0;
  }

  static std::uint32_t instruction_at(Address pc) {
    const auto* halves = reinterpret_cast<const std::uint16_t*>(pc);
    return (halves[0] & 3) == 3 ? halves[0] | std::uint32_t{halves[1]} << 16 : halves[0];
  }
};

}  // namespace heapvet::riscv
