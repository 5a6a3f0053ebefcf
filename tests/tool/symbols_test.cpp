#include <dlfcn.h>
#include <elf.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <cstring>

#include "tests/tool/scratch_directory.hpp"
#include "tool/symbols/elf_symbolizer.hpp"
#include "tool/symbols/firmware_file.hpp"
#include "tool/symbols/function_name.hpp"
#include "tool/symbols/range_index.hpp"
#include "tool/symbols/source_files.hpp"

namespace heapvet::symbols {
namespace {

namespace fs = std::filesystem;
using test::fixture;
using testing::ElementsAre;
using testing::FieldsAre;
using testing::IsEmpty;
using testing::Pointee;

const std::string calls_source = FIXTURE_SOURCE_DIR "/calls.cpp";

std::uint32_t line_marked(const std::string& marker) {
  const std::string source = test::content_of(calls_source);
  const std::string before = source.substr(0, source.find("// " + marker));
  return static_cast<std::uint32_t>(std::count(before.begin(), before.end(), '\n') + 1);
}

struct FixtureAddresses {
  /// Inside the innermost call instruction.
  model::Address call;
  model::Address exported_function;
};

FixtureAddresses addresses_in(const std::string& name) {
  void* entry = dlsym(dlopen(fixture(name).c_str(), RTLD_NOW), "find_call");
  void* return_address = nullptr;
  reinterpret_cast<void (*)(void**)>(entry)(&return_address);
  Dl_info library{};
  dladdr(entry, &library);
  const auto offset_of = [&](void* pc) {
    return reinterpret_cast<model::Address>(pc) -
           reinterpret_cast<model::Address>(library.dli_fbase);
  };
  return {offset_of(return_address) - 1, offset_of(entry)};
}

auto is_the_inlined_chain() {
  return ElementsAre(
      FieldsAre("shop::Basket<int>::add", calls_source, line_marked("innermost")),
      FieldsAre("shop::(anonymous namespace)::Till::scan", calls_source, line_marked("middle")),
      FieldsAre("shop::check_out", calls_source, line_marked("outermost")));
}

class DebugInformation : public testing::TestWithParam<std::string> {};

TEST_P(DebugInformation, ExpandsInlinedCallsWithQualifiedNames) {
  const std::string name = GetParam() + ".so";
  EXPECT_THAT(make_elf_symbolizer()->look_up(fixture(name), addresses_in(name).call),
              is_the_inlined_chain());
}

INSTANTIATE_TEST_SUITE_P(Forms, DebugInformation,
                         testing::Values("dwarf5", "dwarf4", "split", "no_aranges", "linked"),
                         [](const auto& form) { return form.param; });

TEST(Symbolizer, FindsADebugFileByBuildId) {
  const test::ScratchDirectory root;
  const model::Address call = addresses_in("identified.so").call;
  const std::string debug_file = root.path(".build-id/ab/123456.debug");
  fs::create_directories(root.path(".build-id/ab"));

  fs::copy(fixture("dwarf5.so"), debug_file);
  EXPECT_THAT(make_elf_symbolizer(root.root())->look_up(fixture("identified.so"), call), IsEmpty());
  fs::copy(fixture("identified.debug"), debug_file, fs::copy_options::overwrite_existing);
  EXPECT_THAT(make_elf_symbolizer(root.root())->look_up(fixture("identified.so"), call),
              is_the_inlined_chain());
}

TEST(Symbolizer, PassesOverALinkedFileFromAnotherBuild) {
  const test::ScratchDirectory directory;
  fs::copy(fixture("linked.so"), directory.root());
  fs::copy(fixture("dwarf5.so"), directory.path("linked.debug"));
  EXPECT_THAT(
      make_elf_symbolizer()->look_up(directory.path("linked.so"), addresses_in("linked.so").call),
      IsEmpty());
}

TEST(Symbolizer, FallsBackOnTheSymbolTable) {
  EXPECT_THAT(
      make_elf_symbolizer()->look_up(fixture("no_dwarf.so"), addresses_in("no_dwarf.so").call),
      ElementsAre(FieldsAre("shop::check_out", "", 0)));
}

TEST(Symbolizer, NamesOnlyWhatAStrippedFileExports) {
  const auto symbolizer = make_elf_symbolizer();
  const auto [call, exported_function] = addresses_in("stripped.so");
  EXPECT_THAT(symbolizer->look_up(fixture("stripped.so"), exported_function),
              ElementsAre(FieldsAre("find_call", "", 0)));
  EXPECT_THAT(symbolizer->look_up(fixture("stripped.so"), call), IsEmpty());
  EXPECT_THAT(symbolizer->look_up(fixture("stripped.so"), exported_function + 256), IsEmpty());
}

TEST(Symbolizer, ReadsAnotherArchitecture) {
  Elf32_Ehdr header{};
  std::memcpy(&header, test::content_of(fixture("x86_32")).data(), sizeof header);
  EXPECT_THAT(make_elf_symbolizer()->look_up(fixture("x86_32"), header.e_entry),
              ElementsAre(FieldsAre("main", FIXTURE_SOURCE_DIR "/program.c", 1)));
}

TEST(Symbolizer, TellsCodeFromOtherAddressesEvenInAStrippedFile) {
  const auto symbolizer = make_elf_symbolizer();
  const model::Address call = addresses_in("stripped.so").call;
  EXPECT_TRUE(symbolizer->holds_code(fixture("stripped.so"), call));
  EXPECT_FALSE(symbolizer->holds_code(fixture("stripped.so"), sizeof(Elf64_Ehdr)));
  EXPECT_FALSE(symbolizer->holds_code(fixture("missing.so"), call));
  // Its registers are not RISC-V's.
  EXPECT_FALSE(symbolizer->frame_layout(fixture("stripped.so"), call));
}

TEST(FirmwareFile, CountsALinkedFilesDebugInformation) {
  EXPECT_TRUE(inspect_firmware(fixture("linked.so")).has_debug_information);
  EXPECT_FALSE(inspect_firmware(fixture("no_dwarf.so")).has_debug_information);
}

TEST(Symbolizer, KnowsNothingOfUnusableFiles) {
  const test::ScratchDirectory directory;
  ASSERT_EQ(mkfifo(directory.path("pipe").c_str(), 0600), 0);
  const std::string cut =
      directory.file("cut", test::content_of(fixture("dwarf5.so")).substr(0, 200));
  const auto symbolizer = make_elf_symbolizer();
  for (const std::string& path :
       {directory.path("missing"), directory.path("pipe"), directory.root(), calls_source, cut}) {
    EXPECT_THAT(symbolizer->look_up(path, 0x1100), IsEmpty()) << path;
  }
  EXPECT_EQ(symbolizer->source_line(directory.path("pipe"), 1), "");
}

TEST(SourceFiles, QuotesTrimmedLinesOfBoundedLength) {
  const test::ScratchDirectory directory;
  const std::string almost_full(SourceFiles::max_line_bytes - 1, 'x');
  const std::string path = directory.file("a.c", "\t int\tx;  \r\n" + almost_full + "é;\nlast");
  SourceFiles files;
  EXPECT_EQ(files.line(path, 1), "int x;");
  EXPECT_EQ(files.line(path, 2), almost_full + "...");
  EXPECT_EQ(files.line(path, 3), "last");
  EXPECT_EQ(files.line(path, 4), "");
  EXPECT_EQ(files.line(path, 0), "");
}

TEST(SourceFiles, DoesNotQuoteAFileThatWasEditedMeanwhile) {
  using Clock = std::filesystem::file_time_type::clock;
  const test::ScratchDirectory directory;
  const std::string edited = directory.file("edited.c", "int x;");
  const std::string skewed = directory.file("skewed.c", "int x;");
  SourceFiles files;
  std::filesystem::last_write_time(edited, Clock::now());
  std::filesystem::last_write_time(skewed, Clock::now() + std::chrono::hours{1});
  EXPECT_EQ(files.line(edited, 1), "");
  EXPECT_EQ(files.line(skewed, 1), "int x;");
}

TEST(FunctionName, IsQualifiedAndHasNoSignature) {
  const std::vector<std::pair<std::string, std::string>> names{
      {"parse.constprop.0", "parse"},
      {"fopen@@GLIBC_2.2.5", "fopen"},
      {"_Znwm", "operator new"},
      {"_ZdaPvm.cold", "operator delete[]"},
      {"_ZNK3net5QueueIiE4sizeEv", "net::Queue<int>::size"},
      {"_Z4makeIiEPT_i", "make<int>"},
      {"_ZN12_GLOBAL__N_14loadEPFviE", "(anonymous namespace)::load"},
      {"_ZZ4mainENKUliE_clEi", "main::{lambda(int)#1}::operator()"},
      {"_ZZNK1A1fEvENKUlvE_clEv", "A::f::{lambda()#1}::operator()"},
      {"_ZN1AltERKS_", "A::operator<"},
      {"_ZN1AlsIiEEvT_", "A::operator<< <int>"},
      {"_ZN1AcvjEv", "A::operator unsigned int"},
      {"_Z4nameB5cxx11v", "name"},
      {"_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE9_M_createERmm",
       "std::string::_M_create"},
      {"_Znonsense", "_Znonsense"},
      {"", ""},
  };
  for (const auto& [linker_name, expected] : names) {
    EXPECT_EQ(readable_name(linker_name), expected);
  }
}

TEST(RangeIndex, FindsTheInnermostRangeAndRespectsEnds) {
  const RangeIndex<char> index{{{10, 100, 'a'}, {20, 30, 'b'}, {20, 30, 'c'}, {200, 210, 'd'}}};
  EXPECT_EQ(index.find(9), nullptr);
  EXPECT_THAT(index.find(20), Pointee('b'));
  EXPECT_THAT(index.find(30), Pointee('a'));
  EXPECT_EQ(index.find(100), nullptr);
  EXPECT_THAT(index.find(209), Pointee('d'));
}

}  // namespace
}  // namespace heapvet::symbols
