/* What the documentation says follows from the options. */
#pragma once

#include "sdkconfig.h"

#if defined(CONFIG_HEAP_POISONING_COMPREHENSIVE)
#define HAS_FILLS 1
#else
#define HAS_FILLS 0
#endif

#if HAS_FILLS || defined(CONFIG_HEAP_POISONING_LIGHT)
#define HAS_CANARIES 1
#else
#define HAS_CANARIES 0
#endif

#if defined(CONFIG_HEAPVET_QUARANTINE)
#define HAS_QUARANTINE 1
#else
#define HAS_QUARANTINE 0
#endif

#if HAS_CANARIES || defined(CONFIG_HEAP_TASK_TRACKING) || defined(CONFIG_HEAPVET_SITES)
#define HAS_OWNER 1
#else
#define HAS_OWNER 0
#endif

#define WORD sizeof(void*)
/** The owner word and head canary. */
#define BYTES_BEFORE_DATA (WORD * (HAS_OWNER + HAS_CANARIES))
/** All that a block costs but rounding: those, the header and the tail canary. */
#define BLOCK_OVERHEAD (WORD + BYTES_BEFORE_DATA + WORD * HAS_CANARIES)
/** What walks, dumps and task tracking call the size of a block of whole words. */
#define RAW_SIZE(size) ((size) + BLOCK_OVERHEAD - WORD)
