// Each kind of fault is caused, and the report must name its kind and its lines.

#include <gtest/gtest.h>

#include <string>
#include <tuple>
#include <vector>

#include "tests/run/harness/watched_run.hpp"

namespace heapvet::run_test {
namespace {

enum class Ending { finishes, crashes };

struct FaultCase {
  std::string scenario;
  ExpectedFault fault;
  Ending ending = Ending::finishes;
};

void PrintTo(const FaultCase& fault_case, std::ostream* stream) {
  *stream << fault_case.scenario;
}

/// The source file, the case and the optimization.
using Parameters = std::tuple<std::string, FaultCase, std::string>;

class Faults : public testing::TestWithParam<Parameters> {};

TEST_P(Faults, AreNamed) {
  const auto& [source, fault_case, optimization] = GetParam();
  const WatchedRun run = watch({source, fault_case.scenario, {}, optimization});
  expect_only_fault(run, fault_case.fault);
  EXPECT_EQ(run.output.ends_with("done\n"), fault_case.ending == Ending::finishes);
}

auto in(const std::string& source, const std::vector<FaultCase>& cases) {
  return testing::Combine(testing::Values(source), testing::ValuesIn(cases),
                          testing::Values("O0", "O2"));
}

std::string name_of(const testing::TestParamInfo<Parameters>& info) {
  return std::get<1>(info.param).scenario + '_' + std::get<2>(info.param);
}

ExpectedFault of_live_block(const char* kind, std::optional<std::string> detected_by = "DETECTED") {
  return {.kind = kind,
          .allocated_by = "ALLOCATED",
          .freed_by = no_stack,
          .detected_by = std::move(detected_by)};
}

ExpectedFault of_freed_block(const char* kind, const char* detected_by = "DETECTED") {
  return {
      .kind = kind, .allocated_by = "ALLOCATED", .freed_by = "FREED", .detected_by = detected_by};
}

ExpectedFault of_no_block(const char* kind) {
  return {.kind = kind, .allocated_by = no_stack, .freed_by = no_stack, .detected_by = "DETECTED"};
}

const std::vector<FaultCase> overflows{
    {"by_one_byte", of_live_block("overflow")},
    {"by_an_element", of_live_block("overflow")},
    {"found_by_realloc", of_live_block("overflow")},
    {"found_at_exit", of_live_block("overflow", no_stack)},
    {"of_an_empty_block", of_live_block("overflow")},
    {"of_a_shrunk_block", of_live_block("overflow")},
    {"of_an_aligned_block", of_live_block("overflow")},
    {"of_a_large_block", of_live_block("overflow")},
    {"again_and_again", of_live_block("overflow")},
    {"into_blocks_that_are_freed_first", of_live_block("overflow")},
    {"into_blocks_that_are_freed_last", of_live_block("overflow")},
    {"into_blocks_that_are_never_freed", of_live_block("overflow", no_stack)},
    // Which call first meets trampled free memory is the allocator's business.
    {"into_blocks_already_freed", of_live_block("overflow", std::nullopt)},
    {"into_unused_memory", of_live_block("overflow", std::nullopt)},
};
INSTANTIATE_TEST_SUITE_P(Overflow, Faults, in("overflow.c", overflows), name_of);

const std::vector<FaultCase> underflows{
    {"by_one_byte", of_live_block("underflow")},
    {"by_an_element", of_live_block("underflow")},
    {"found_at_exit", of_live_block("underflow", no_stack)},
    {"of_a_large_block", of_live_block("underflow")},
};
INSTANTIATE_TEST_SUITE_P(Underflow, Faults, in("underflow.c", underflows), name_of);

const ExpectedFault crash_on_freed_block{.kind = "use-after-free",
                                         .allocated_by = "ALLOCATED",
                                         .freed_by = "FREED",
                                         .accessed_by = "ACCESSED"};
const std::vector<FaultCase> uses_after_free{
    {"stale_write", of_freed_block("use-after-free", no_stack)},
    {"stale_write_to_the_first_byte", of_freed_block("use-after-free", no_stack)},
    {"stale_write_after_a_like_allocation", of_freed_block("use-after-free", no_stack)},
    {"stale_write_after_realloc", of_freed_block("use-after-free", no_stack)},
    {"stale_write_long_before_exit", of_freed_block("use-after-free")},
    {"stale_write_to_a_spare_block", of_freed_block("use-after-free", no_stack)},
    {"stale_write_before_a_like_block_reuses_it", of_freed_block("use-after-free")},
    {"free_of_a_pointer_read_from_a_freed_block",
     {.kind = "use-after-free", .detected_by = "DETECTED"}},
    {"pointer_read_from_a_freed_block", crash_on_freed_block, Ending::crashes},
    {"read_of_a_large_block", crash_on_freed_block, Ending::crashes},
    {"write_to_a_large_block", crash_on_freed_block, Ending::crashes},
};
INSTANTIATE_TEST_SUITE_P(UseAfterFree, Faults, in("use_after_free.c", uses_after_free), name_of);

const ExpectedFault crash_on_fresh_block{.kind = "uninitialized-use",
                                         .allocated_by = "ALLOCATED",
                                         .freed_by = no_stack,
                                         .accessed_by = "ACCESSED"};
const std::vector<FaultCase> uninitialized_uses{
    {"pointer_never_set", crash_on_fresh_block, Ending::crashes},
    {"pointer_in_the_part_that_realloc_added", crash_on_fresh_block, Ending::crashes},
    {"callback_never_set",
     {.kind = "uninitialized-use", .accessed_by = "ACCESSED"},
     Ending::crashes},
    {"free_of_a_pointer_never_set", {.kind = "uninitialized-use", .detected_by = "DETECTED"}},
};
INSTANTIATE_TEST_SUITE_P(UninitializedUse, Faults, in("uninitialized_use.c", uninitialized_uses),
                         name_of);

const std::vector<FaultCase> double_frees{
    {"at_once", of_freed_block("double-free")},
    {"after_a_like_allocation", of_freed_block("double-free")},
    {"after_realloc_moved_the_block", of_freed_block("double-free")},
    {"after_another_thread", of_freed_block("double-free")},
    {"by_realloc", of_freed_block("double-free")},
    {"of_a_large_block", of_freed_block("double-free")},
};
INSTANTIATE_TEST_SUITE_P(DoubleFree, Faults, in("double_free.c", double_frees), name_of);

const std::vector<FaultCase> invalid_frees{
    {"interior_pointer", of_live_block("invalid-free")},
    {"misaligned_interior_pointer", of_live_block("invalid-free")},
    {"interior_pointer_of_a_large_block", of_live_block("invalid-free")},
    {"stack_pointer", of_no_block("invalid-free")},
    {"static_pointer", of_no_block("invalid-free")},
    {"static_pointer_to_realloc", of_no_block("invalid-free")},
    {"pointer_to_unreadable_memory", of_no_block("invalid-free")},
};
INSTANTIATE_TEST_SUITE_P(InvalidFree, Faults, in("invalid_free.c", invalid_frees), name_of);

const std::vector<FaultCase> mismatches{
    {"malloc_then_delete", of_live_block("mismatched-free")},
    {"malloc_then_array_delete", of_live_block("mismatched-free")},
    {"new_then_free", of_live_block("mismatched-free")},
    {"new_then_realloc", of_live_block("mismatched-free")},
    {"new_then_array_delete", of_live_block("mismatched-free")},
    {"new_then_aligned_delete", of_live_block("mismatched-free")},
    {"array_new_then_free", of_live_block("mismatched-free")},
    {"array_new_then_delete", of_live_block("mismatched-free")},
    {"aligned_new_then_delete", of_live_block("mismatched-free")},
    {"delete_through_a_base_without_virtual_destructor", of_live_block("mismatched-free")},
    {"array_of_objects_then_delete", of_live_block("mismatched-free|invalid-free")},
};
INSTANTIATE_TEST_SUITE_P(MismatchedFree, Faults, in("mismatched_free.cpp", mismatches), name_of);

TEST(TailCalls, AreNamedWhenOnlyOneWayLeadsToTheHeap) {
  for (const char* program : {"tail_calls", "tail_calls_dwarf4"}) {
    for (const char* scenario : {"in_helpers", "by_one_of_two_ways"}) {
      SCOPED_TRACE(std::string{program} + ' ' + scenario);
      WatchedRun run = watch_command({built_program(program), scenario});
      run.scenario = {"tail_calls.c", scenario};
      expect_only_fault(run, of_freed_block("double-free"));
    }
  }
}

}  // namespace
}  // namespace heapvet::run_test
