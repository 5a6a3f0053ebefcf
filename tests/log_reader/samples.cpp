#include "tests/log_reader/samples.hpp"

#include <fstream>
#include <iterator>
#include <stdexcept>

namespace heapvet::test {

const std::vector<Sample>& printed_forms() {
  static const std::vector<Sample> samples{
      {"v4 dump of all records",
       "3 allocations trace (3 entry buffer)\n"
       "1532 bytes (@ 0x3ffb1000) allocated CPU 1 ccount 0x00000104 caller 0x400d1000:0x400d2000\n"
       "freed by 0x400d3000:0x0\n"
       "8 bytes (@ 0x3ffb2000) allocated CPU 0 ccount 0x00000208 caller 0x400d1004:\n"
       "12 bytes (@ 0x3ffb3000) allocated CPU 0 ccount 0x0000030c caller \n"
       "20 bytes alive in trace (2/3 allocations)\n"
       "total allocations 140 total frees 138\n"
       "(NB: Buffer has overflowed, so trace data is incomplete.)\n",
       {"record 1532 @3ffb1000; cpu1 104 by 400d1000 400d2000 freed 400d3000",
        "record 8 @3ffb2000; cpu0 208 by 400d1004", "record 12 @3ffb3000; cpu0 30c",
        "dump of 3 alive 20/2 totals 140/138 overflowed"}},
      {"v5.5 dump of all records",
       "====== Heap Trace: 5 records (8 capacity) ======\n"
       "   300 bytes (@ 0x3fcb1000, Internal) allocated CPU 0 ccount 0x1e7af728 freed\n"
       "153600 bytes (@ 0x3c1a0900,    PSRAM) allocated CPU 1 ccount 0x1e7af800\n"
       "    16 bytes (@ 0x3fcb2000, Internal) allocated CPU 0 ccount 0x1e7af900 caller "
       "0x42001000: freed\n"
       "    24 bytes (@ 0x600fe000) allocated CPU 0 ccount 0x1e7afa00 caller "
       "0x42001000:0x42002000\n"
       "\nError: heap trace linked list is corrupt. expected more records.\n"
       "====== Heap Trace Summary ======\nMode: Heap Trace All\n"
       "153624 bytes alive in trace (2/5 allocations)\n"
       "records: 5 (8 capacity, 5 high water mark)\nhashmap: 512 capacity (3 hits, 0 misses)\n"
       "total allocations: 15\ntotal frees: 12\n"
       "(NB: New entries were traced while dumping, so trace dump may have duplicate entries.)\n"
       "================================\n",
       {"record 300 @3fcb1000; internal cpu0 1e7af728 freed",
        "record 153600 @3c1a0900; psram cpu1 1e7af800",
        "record 16 @3fcb2000; internal cpu0 1e7af900 by 42001000 freed",
        "record 24 @600fe000; cpu0 1e7afa00 by 42001000 42002000",
        "dump of 5 alive 153624/2 totals 15/12 duplicates corrupt"}},
      {"dumps that are empty, lack a heading and lack a summary",
       "0 allocations trace (10 entry buffer)\n0 bytes ‘leaked’ in trace (0 allocations)\n"
       "total allocations 0 total frees 0\n"
       "64 bytes (@ 0x3ffb1000) allocated CPU 0 ccount 0x00000100 caller 0x400d1000\n"
       "64 bytes 'leaked' in trace (1 allocations)\n"
       "7 allocations trace (10 entry buffer)\n"
       "65 bytes (@ 0x3ffb2000) allocated CPU 0 ccount 0x00000100 caller 0x400d1000\n"
       "9 allocations trace (10 entry buffer)\n",
       {"dump of 0 alive 0/0 totals 0/0", "record 64 @3ffb1000; cpu0 100 by 400d1000",
        "dump of ? alive 64/1", "record 65 @3ffb2000; cpu0 100 by 400d1000", "dump of 7 cut",
        "dump of 9 cut"}},
      {"addresses of a host and of a Cortex-M",
       "====== Heap Trace: 2 records (8 capacity) ======\n"
       "    40 bytes (@ 0x7f12345678a0) allocated CPU 0 ccount 0x00000100 caller "
       "0x55d0c0ffee10:0x55d0c0ffee20\n"
       "    48 bytes (@ 0x20001000) allocated CPU 0 ccount 0x00000200 caller 0x8001234:0x1f5\n",
       {"record 40 @7f12345678a0; cpu0 100 by 55d0c0ffee10 55d0c0ffee20",
        "record 48 @20001000; cpu0 200 by 8001234 1f5", "dump of 2 cut"}},
      {"an integrity check's lines",
       "CORRUPT HEAP: Size at 0x3ffb1004 expected <=0x00000020 got 0x00004141\n"
       "CORRUPT HEAP: Invalid data at 0x3ffb2000. Expected 0xfefefefe got 0x00000001\n"
       "CORRUPT HEAP: Invalid data at 0x3ffb2004. Expected 0xfefefefe got 0x00000002\n"
       "CORRUPT HEAP: Invalid data at 0x3ffb2008. Expected 0xfe got 0x7f\n"
       "CORRUPT HEAP: Invalid data at 0x3ffb9000. Expected 0xfefefefe got 0x00000003\n"
       "CORRUPT HEAP: Bad tail at 0x3ffba00d. Expected 0xbaad5678 got 0xbaad5600\n"
       "CORRUPT HEAP: Bad head at 0x3ffbb000. Expected 0xabba1234 got 0x00000000\n",
       {"incident size@3ffb1004=4141", "incident word@3ffb2000=1 word@3ffb2004=2 byte@3ffb2008=7f",
        "incident word@3ffb9000=3", "incident tail@3ffba00d=baad5600", "incident head@3ffbb000=0"}},
      {"v3 checks",
       "CORRUPT HEAP: Block 0x3ffb5000 is outside heap (last valid block 0x3ffb4000)\n"
       "CORRUPT HEAP: Bad tail at 0x3ffe04d1. Expected 0xbaad5678 got 0xcececece\n"
       "CORRUPT HEAP: multi_heap.c:370 detected at 0x3ffe04d8\n"
       "abort() was called at PC 0x400889bb on core 0\n\n"
       "Backtrace: 0x40089108:0x3ffbe3e0 0x400892ab:0x3ffbe400 |<-CORRUPTED\n",
       {"incident structure@3ffb5000=?",
        "incident tail@3ffe04d1=cececece abort [abort() was called at PC 0x400889bb on core 0] "
        "trace 40089108 400892ab"}},
      {"assertions in C++",
       "Rebooting, as asked, with a line of text as long as any of the lines that will follow it "
       "here\n"
       "assert failed: void Pump::start(int, bool) pump.cpp:41 (ok(\":)\") && rate > 0)\n"
       "assertion \"n < 4\" failed: file \"main/a b.cpp\", line 7, function: int Row::at(int)\n",
       {"incident assert [void Pump::start(int, bool)|pump.cpp|ok(\":)\") && rate > 0]",
        "incident assert [int Row::at(int)|main/a b.cpp|n < 4]"}},
      {"both cores' registers",
       "Guru Meditation Error: Core  1 panic'ed (Interrupt wdt timeout on CPU1). \n\n"
       "Core  1 register dump:\n"
       "PC      : 0x400d1003  PS      : 0x00060b30  A0      : 0x800d2003  A1      : 0x3ffb1000  \n"
       "EXCVADDR: 0x00000004  LBEG    : 0x00000000  LEND    : 0x00000000  LCOUNT  : 0x00000000  \n"
       "Core  1 was running in ISR context:\n"
       "EPC1    : 0x400d9000  EPC2    : 0x00000000  EPC3    : 0x00000000  EPC4    : 0x400d1003\n\n"
       "Backtrace:0x400d1000:0x3ffb10000x400d2000:0x3ffb1020 |<-CONTINUES\n\n"
       "Core  0 register dump:\n"
       "PC      : 0x400e1003  PS      : 0x00060b30  A0      : 0x800e2003  A1      : 0x3ffc1000  \n"
       "EXCVADDR: 0xfefefefe  LBEG    : 0x00000000  LEND    : 0x00000000  LCOUNT  : 0x00000000  \n"
       "Backtrace: 0x400e1000:0x3ffc1000\n",
       {"incident exception [Interrupt wdt timeout on CPU1] 400d1003 @4 trace 400d1000 400d2000"}},
      {"a panic of early v3",
       "Guru Meditation Error of type StoreProhibited occurred on core  1. Exception was "
       "unhandled.\n"
       "Register dump:\n"
       "PC      : 0x400d1003  PS      : 0x00060b30  A0      : 0x800d2003  A1      : 0x3ffb1000\n"
       "EXCVADDR: 0xcececece  LBEG    : 0x00000000  LEND    : 0x00000000  LCOUNT  : 0x00000000\n",
       {"incident exception [StoreProhibited] 400d1003 @cececece"}},
      {"an abort on RISC-V",
       "abort() was called at PC 0x42001235 on core 0\nCore  0 register dump:\n"
       "MEPC    : 0x40380002  RA      : 0x40384000  SP      : 0x3fc90000  GP      : 0x3fc8c400  \n"
       "S0/FP   : 0x3fc90020  S1      : 0x00000001  A0      : 0xcececece  A1      : 0x0000001d  \n"
       "MSTATUS : 0x00001881  MTVEC   : 0x40380001  MCAUSE  : 0x00000007  MTVAL   : 0x00000000  \n"
       "Stack memory:\n"
       "3fc90000: 0x00000000 0x42006f44 0x3fc94f7c 0x00000000 0x00000000 0xcececece 0xcececece "
       "0x00000000\n"
       "3fc90040: 0x00000000 0x42006f44 0x3fc94f7c 0x00000000 0x00000000 0xcececece 0xcececece "
       "0x00000000\n"
       "Backtrace: 0x40380002:0x3fc90000 0x42001238:0x3fc90020\n",
       {"incident abort [abort() was called at PC 0x42001235 on core 0] exception [] 40380002 @0 "
        "trace 40380002 42001238r stack ra 40384000 sp 3fc90000 fp 3fc90020 8@3fc90000"}},
      {"stack overflows",
       "Backtrace: 0x400d1000:0x3ffb1000 0x400d2000:0x3ffb1020 0x400d3000:0x3ffb1040\n"
       "***ERROR*** A stack overflow in task mqtt has been detected.\n"
       "Backtrace: 0x400d4000:0x3ffb1000\nRebooting...\n"
       "Guru Meditation Error: Core  0 panic'ed (Unhandled debug exception). \n"
       "Debug exception reason: Stack canary watchpoint triggered (main) \n",
       {"incident trace 400d1000 400d2000 400d3000",
        "incident abort [A stack overflow in task mqtt has been detected] trace 400d4000", "boot",
        "incident abort [Stack canary watchpoint triggered (main)] exception [Unhandled debug "
        "exception] ? @?"}},
      {"a task watchdog that only warns",
       "E (5120) task_wdt: Task watchdog got triggered. The following tasks did not reset it\n"
       "Backtrace: 0x400d1000:0x3ffb1000 0x400d2000:0x3ffb1020\n"
       "Backtrace: 0x400d3000:0x3ffb1000 0x400d4000:0x3ffb1020\n",
       {}},
      {"failed allocations",
       "heap_caps_calloc was called but failed to allocate 512 bytes with 0x80C capabilities. \n"
       "heap_caps_malloc was called but failed to allocate 4096 bytes with 0x8 capabilities. \n"
       "Mem alloc fail. size 0x00001000 caps 0x00000008\n"
       "Backtrace: 0x400d1000:0x3ffb1000\nESP-ROM:esp32s3-20210327\nMemory allocation failed\n",
       {"incident failed 512/80c", "incident failed 4096/8 trace 400d1000", "boot",
        "incident failed ?/?"}},
      {"heap summaries",
       "Heap summary for capabilities 0x0000180C:\n"
       "  At 0x3ffae6e0 len 6432 free 4 allocated 5652 min_free 12\n"
       "    largest_free_block 0 alloc_blocks 31 free_blocks 0 total_blocks 31\n"
       "  Totals:\n    free 4 allocated 5652 min_free 12 largest_free_block 1024\n"
       "  At 0x3ffae6e0 len 6432 free 8 allocated 5648 min_free 4\n",
       {"summary 180c [3ffae6e0 6432 4 5652 12 0] totals 4 5652 12 1024",
        "summary ? [3ffae6e0 6432 8 5648 4 ?]"}},
      {"heap_caps_dump",
       "Showing data for heap: 0x3fce9710 \n"
       "Block 0x3fce99f4 data, size: 28 bytes, Free: No \n"
       "Block 0x3fce9a14 data, size: 21532 bytes, Free: Yes \n",
       {"heap 3fce9710", "block 28 @3fce99f4 in 3fce9710",
        "block 21532 @3fce9a14 in 3fce9710 free"}},
      {"task tracking",
       "│ TASK               │ STATUS  │ CURRENT MEMORY USAGE │ PEAK MEMORY USAGE │ TOTAL HEAP "
       "USED │\n"
       "│             worker │ DELETED │                11392 │             11616 │               "
       "1 │\n"
       "└ ALIVE: main, CURRENT MEMORY USAGE 220, PEAK MEMORY USAGE 7412, TOTAL HEAP USED 1:\n"
       "     └ HEAP: RAM, CAPS: 0x0010580e, SIZE: 344400, USAGE: CURRENT 220 (0%), PEAK 220 (0%), "
       "ALLOC COUNT: 2\n"
       "          ├ ALLOC 0x3fc99024, SIZE 88\n          ├ ALLOC 0x3fc99124, SIZE 132\n",
       {"task [worker] 11392 11616 deleted", "task [main] 220 7412", "owns 88 @3fc99024",
        "owns 132 @3fc99124"}},
      {"a task table through a console's code page",
       "Γöé            Tmr Svc Γöé ALIVE   Γöé                   32 Γöé                44 Γöé     "
       "1 Γöé\n",
       {"task [Tmr Svc] 32 44"}},
      {"decoders' lines",
       "Backtrace: 0x400d1000:0x3ffb1000 0x400d2000:0x3ffb1020 0x400d3000:0x3ffb1040\n"
       "PC: 0x400d1003: Led::set(int) at C:\\Users\\A B\\led.cpp line 12\n"
       "0x40001000: memcpy in ROM\n0x4000bec7: ?? ??:0\n (inlined by) lost at a.c:1\n"
       "0x400d2000: ppTask at ??:?\n"
       "  #2  0x400d3000 in loop() at C:/blink/src/main.cpp:30 (discriminator 1)\n"
       "      (inlined by) run at C:/blink/src/main.cpp:44\n"
       "#1  0x42006d12 in ring (count=2) at main/bell.c:81\n",
       {"decoded 400d1003 [Led::set(int)|C:\\Users\\A B\\led.cpp|12]",
        "decoded 40001000 [memcpy||0]", "decoded 400d2000 [ppTask||0]",
        "decoded 400d3000 [loop()|C:/blink/src/main.cpp|30] [run|C:/blink/src/main.cpp|44]",
        "decoded 42006d12 [ring|main/bell.c|81]", "incident trace 400d1000 400d2000 400d3000"}},
      {"the library's fault",
       "CORRUPT HEAP: Bad tail at 0x3ffaeda5. Expected 0xbaad5678 got 0xbaad0078\n"
       "heapvet: fault: overflow at 0x3ffaeda6 during free\n"
       "heapvet: changed 1 bytes: 00\nheapvet: block 0x3ffaed98 of 13 bytes\n"
       "heapvet: allocated by 0x400d3547 0x400d3399 in task \"Tmr Svc\"\n"
       "heapvet: noticed by 0x400d35fb 0x400d3399\nheapvet: end of fault\n"
       "assert failed: heap_caps_free heapvet:0 (head != NULL)\n"
       "Backtrace: 0x400d1000:0x3ffb1000 0x400d2000:0x3ffb1020\n",
       {"incident tail@3ffaeda5=baad0078 overflow @3ffaeda6 in [release] changed 1,0 block 13 "
        "@3ffaed98 allocated 400d3547 400d3399 [Tmr Svc] noticed 400d35fb 400d3399 [] assert "
        "[heap_caps_free|heapvet|head != NULL] trace 400d1000 400d2000"}},
      {"the library's faults in a row, on a host",
       "CORRUPT HEAP: Invalid data at 0x3ffb1000. Expected 0xfefefefe got 0x01fefefe\n"
       "CORRUPT HEAP: Invalid data at 0x3ffb1004. Expected 0xfefefefe got 0xfefefeab\n"
       "heapvet: fault: use-after-free at 0x3ffb1003 during check\n"
       "heapvet: changed 2 or more bytes: 01ab\nheapvet: probably block 0x3ffb1000 of 24 bytes\n"
       "heapvet: allocated by in task \"main\"\n"
       "heapvet: freed by 0x00401a2b 0x7f1234567890 0x55d0c0ffee10 in task \"main\"\n"
       "heapvet: end of fault\n"
       "CORRUPT HEAP: Invalid data at 0x3ffb1040. Expected 0xfefefefe got 0xfefefe00\n"
       "heapvet: fault: use-after-free at 0x3ffb1040 during check\nheapvet: end of fault\n"
       "CORRUPT HEAP: multi_heap.c:0 detected at 0x3ffb1080\n"
       "heapvet: fault: heap-structure at 0x3ffb1080 during allocate\nheapvet: end of fault\n"
       "heapvet: fault: invalid-free at 0x7ffc1234abcd during realloc\nheapvet: end of fault\n"
       "heapvet: fault: invalid-free at 0x10 during free\n"
       "heapvet: noticed by 0x000011c4 0x7f1234567890\nheapvet: end of fault\n",
       // NOLINTNEXTLINE(bugprone-suspicious-missing-comma): one long line.
       {"incident word@3ffb1000=1fefefe word@3ffb1004=fefefeab use-after-free @3ffb1003 in "
        "[integrity-check] changed 2+,1,ab block 24 @3ffb1000? allocated [main] freed 401a2b "
        "7f1234567890 55d0c0ffee10 [main]",
        "incident word@3ffb1040=fefefe00 use-after-free @3ffb1040 in [integrity-check]",
        "incident structure@3ffb1080=? heap-structure @3ffb1080 in [allocate]",
        "incident invalid-free @7ffc1234abcd in [reallocate]",
        "incident invalid-free @10 in [release] noticed 11c4 7f1234567890 []"}},
      {"site dumps",
       "heapvet: sites at 86400.250 s with 121904 bytes free\n"
       "heapvet: site holds 900 bytes in 25 blocks, by 0x400d3547 0x400d3399\n"
       "heapvet: site holds 64 bytes in 2 blocks, by others\n"
       "heapvet: end of 2 sites with 964 bytes in 27 blocks\n"
       "heapvet: sites at 0.000 s with 8 bytes free\n"
       "heapvet: site holds 4096 bytes in 1 blocks, by 0x00401a2b 0x7f1234567890\n",
       {"site 900/25 400d3547 400d3399", "site 64/2 others",
        "end of sites at 86400.250000 free 121904 totals 2 964/27",
        "site 4096/1 401a2b 7f1234567890", "end of sites at 0.000000 free 8 cut"}},
      {"the library's trace on a host",
       "====== Heap Trace: 2 records (8 capacity) ======\n"
       "    40 bytes (@ 0x3ffb1000, Internal) allocated CPU 0 ccount 0x00000100 caller "
       "0x401a2b:0x7f1234567890:0x4010c5\nfreed by 0x401b00:0x7f1234567890:0x0\n"
       "    48 bytes (@ 0x4c0a20, Internal) allocated CPU 0 ccount 0x00000200 caller 0x401a2b\n",
       {"record 40 @3ffb1000; internal cpu0 100 by 401a2b 7f1234567890 4010c5 freed 401b00 "
        "7f1234567890",
        "record 48 @4c0a20; internal cpu0 200 by 401a2b", "dump of 2 cut"}},
      {"a boot",
       "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n"
       "I (216) app_init: ELF file SHA256:  A49432FE8...\nELF file SHA256: 0000000000000000\n",
       {"boot", "hash a49432fe8"}},
      {"a program's own words",
       "sent 12 bytes (@ 115200 baud)\ntotal allocations: 7\nbuffer freed by 0x400d1000\n"
       "E (12) cam: Memory allocation failed for the spare frame, going on\n"
       "the assertion \"all is well\" holds\naccount 0x12345678 opened\n| node | ALIVE | yes |\n"
       "0x3ffb0000: de ad be ef\n",
       {}},
  };
  return samples;
}

std::string fixture(const std::string& name) {
  std::ifstream file{LOG_FIXTURE_DIR "/" + name, std::ios::binary};
  if (!file) {
    throw std::runtime_error{"cannot open the fixture " + name};
  }
  return {std::istreambuf_iterator<char>{file}, {}};
}

}  // namespace heapvet::test
