// Leaks a block and follows a freed pointer, then prints both as stock ESP-IDF does on RISC-V. The
// addresses, the registers and the stack are real.
#include <stdint.h>

#define OUT_OF_LINE __attribute__((noinline, noipa))

static void put(const char* text) {
  for (; *text != '\0'; ++text) {
    *(volatile char*)0x10000000 = *text;
  }
}

static void put_hex(const char* label, uintptr_t value) {
  put(label);
  for (int shift = 28; shift >= 0; shift -= 4) {
    const char digit[2] = {"0123456789abcdef"[(value >> shift) & 15], '\0'};
    put(digit);
  }
}

void panic(uintptr_t pc, uintptr_t ra, const uint32_t* sp, uintptr_t fp, uintptr_t address) {
  put("Guru Meditation Error: Core  0 panic'ed (Load access fault). Exception was unhandled.\n\n");
  put_hex("Core  0 register dump:\nMEPC    : 0x", pc);
  put_hex("  RA      : 0x", ra);
  put_hex("  SP      : 0x", (uintptr_t)sp);
  put_hex("  GP      : 0x00000000  \nS0/FP   : 0x", fp);
  put_hex("  S1      : 0x00000000  \nMCAUSE  : 0x00000005  MTVAL   : 0x", address);
  put("  \n\nStack memory:");
  for (int index = 0; index < 256; ++index) {
    if (index % 8 == 0) {
      put_hex("\n", (uintptr_t)&sp[index]);
      put(":");
    }
    put_hex(" 0x", sp[index]);
  }
  put("\n\nRebooting...\n");
  // Switches the machine off.
  *(volatile uint32_t*)0x100000 = 0x5555;
}

void replaced_by_rom(void) {
  put("never called");
}

OUT_OF_LINE static void trace_allocation(void* outer_caller) {
  put("1 allocations trace (100 entry buffer)\n");
  put_hex("48 bytes (@ 0x3fc9a6c4) allocated CPU 0 ccount 0x00001000 caller 0x",
          (uintptr_t)__builtin_return_address(0));
  put_hex(":0x", (uintptr_t)outer_caller);
  put("\n48 bytes 'leaked' in trace (1 allocations)\ntotal allocations 1 total frees 0\n");
}

OUT_OF_LINE static void take_buffer(void) {
  trace_allocation(__builtin_return_address(0));  // WRAPPER
}

OUT_OF_LINE static int read_sample(const volatile char* sample) {
  return *sample + 1;  // ACCESS
}

static inline __attribute__((always_inline)) int calibrate(const volatile char* sample) {
  return read_sample(sample) * 3;  // INLINED
}

// An array of variable length makes even optimized code find its frame by the frame pointer.
OUT_OF_LINE static int average(const volatile char* sample, int count) {
  volatile int window[count];
  window[0] = calibrate(sample);  // VARIABLE_FRAME
  return window[0] / count;
}

// It leaves a code address on the stack that is no part of the call chain.
OUT_OF_LINE static int poll_sensor(const volatile char* sample) {
  volatile uintptr_t stale = (uintptr_t)take_buffer + 4;
  const int mean = average(sample, 5);  // POLL
  return mean + (int)stale;
}

int main(void) {
  take_buffer();                                         // OWNER
  return poll_sensor((const volatile char*)0xfefefefe);  // MAIN
}
