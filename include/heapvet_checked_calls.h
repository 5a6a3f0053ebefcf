/* heapvet_check_accesses puts this before each checked file. The assembler then sends the file's
 * calls of these functions, and those that the compiler makes up, to versions that check first.
 * Wrapping them in the linker would also catch start-up code, before the heap's data exists. */
#pragma once

#define HEAPVET_CHECK_CALLS_OF(name) __asm__(".set " #name ", heapvet_checked_" #name)

HEAPVET_CHECK_CALLS_OF(memchr);
HEAPVET_CHECK_CALLS_OF(memcmp);
HEAPVET_CHECK_CALLS_OF(memcpy);
HEAPVET_CHECK_CALLS_OF(memmove);
HEAPVET_CHECK_CALLS_OF(memset);
HEAPVET_CHECK_CALLS_OF(stpcpy);
HEAPVET_CHECK_CALLS_OF(strcat);
HEAPVET_CHECK_CALLS_OF(strchr);
HEAPVET_CHECK_CALLS_OF(strcmp);
HEAPVET_CHECK_CALLS_OF(strcpy);
HEAPVET_CHECK_CALLS_OF(strlcat);
HEAPVET_CHECK_CALLS_OF(strlcpy);
HEAPVET_CHECK_CALLS_OF(strlen);
HEAPVET_CHECK_CALLS_OF(strncat);
HEAPVET_CHECK_CALLS_OF(strncmp);
HEAPVET_CHECK_CALLS_OF(strncpy);
HEAPVET_CHECK_CALLS_OF(strnlen);
HEAPVET_CHECK_CALLS_OF(strrchr);
HEAPVET_CHECK_CALLS_OF(strstr);
HEAPVET_CHECK_CALLS_OF(snprintf);
HEAPVET_CHECK_CALLS_OF(sprintf);
HEAPVET_CHECK_CALLS_OF(vsnprintf);
HEAPVET_CHECK_CALLS_OF(vsprintf);

#undef HEAPVET_CHECK_CALLS_OF
