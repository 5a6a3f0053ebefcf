/* The bugs of docs/detection.md. matrix.py reads the comments: the one above a function gives the
 * right kind, and those at the ends of lines give the first frame of each stack. */
#include "bugs.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* NOLINTBEGIN(clang-analyzer-*,bugprone-*): the bugs are deliberate. */

bool fixed;
static volatile intptr_t result;

struct Node {
  int value;
  struct Node* next;
};

struct Reading {
  uint32_t time;
  uint32_t channel;
  uint32_t value;
};

/* overflow write */
static void write_one_byte_past(void) {
  char* name = malloc(13);      /* allocated */
  name[fixed ? 12 : 13] = '\0'; /* accessed */
  free(name);
}

/* overflow read */
static void read_one_byte_past(void) {
  const unsigned char* frame = calloc(7, 1); /* allocated */
  result = frame[fixed ? 6 : 7];             /* accessed */
  free((void*)frame);
}

/* overflow write */
static void loop_writes_one_too_many(void) {
  int* samples = malloc(10 * sizeof *samples); /* allocated */
  for (int i = 0; i < (fixed ? 10 : 11); ++i) {
    samples[i] = i; /* accessed */
  }
  free(samples);
}

/* overflow read */
static void loop_reads_one_too_many(void) {
  short* samples = calloc(9, sizeof *samples); /* allocated */
  for (int i = 0; i < (fixed ? 9 : 10); ++i) {
    result += samples[i]; /* accessed */
  }
  free(samples);
}

/* overflow write */
static void size_of_a_pointer_for_a_struct(void) {
  struct Reading* reading = malloc(fixed ? sizeof *reading : sizeof reading); /* allocated */
  reading->value = 7;                                                         /* accessed */
  free(reading);
}

/* overflow read */
static void word_read_straddles_the_end(void) {
  uint32_t* words = calloc(fixed ? 8 : 6, 1); /* allocated */
  result = (intptr_t)words[1];                /* accessed */
  free(words);
}

/* overflow write */
static void strcpy_without_room_for_nul(void) {
  const char* topic = "sensors/kitchen";
  char* copy = malloc(strlen(topic) + fixed); /* allocated */
  strcpy(copy, topic);                        /* accessed */
  free(copy);
}

/* overflow write */
static void strcat_past_the_end(void) {
  char* path = malloc(fixed ? 15 : 12); /* allocated */
  strcpy(path, "/logs/");
  strcat(path, "boot.txt"); /* accessed */
  free(path);
}

/* overflow write */
static void sprintf_past_the_end(void) {
  char* text = malloc(fixed ? 12 : 6); /* allocated */
  sprintf(text, "%d", -1234567);       /* accessed */
  free(text);
}

/* overflow write */
static void memcpy_writes_too_much(void) {
  static const char packet[24] = "a packet with a header";
  char* payload = malloc(20);                          /* allocated */
  memcpy(payload, packet, fixed ? 20 : sizeof packet); /* accessed */
  free(payload);
}

/* overflow read */
static void memcpy_reads_too_much(void) {
  static char reply[64];
  char* request = calloc(10, 1);                     /* allocated */
  memcpy(reply, request, fixed ? 10 : sizeof reply); /* accessed */
  free(request);
}

/* overflow write */
static void memset_runs_over_the_next_block(void) {
  char* table = malloc(30); /* allocated */
  char* other = malloc(30);
  memset(table, 0, fixed ? 30 : 120); /* accessed */
  free(table);
  free(other);
}

/* overflow read */
static void strlen_without_a_nul(void) {
  char* id = malloc(6); /* allocated */
  strncpy(id, fixed ? "node1" : "node12", 6);
  result = (intptr_t)strlen(id); /* accessed */
  free(id);
}

/* overflow write */
static void write_200_bytes_past(void) {
  int* counts = calloc(16, sizeof *counts); /* allocated */
  counts[fixed ? 15 : 66] = 1;              /* accessed */
  free(counts);
}

/* overflow write */
static void write_far_into_another_block(void) {
  char* row = malloc(64); /* allocated */
  char* image = malloc(1024);
  row[fixed ? 63 : 300] = 1; /* accessed */
  free(image);
  free(row);
}

/* overflow write */
static void overflow_inside_a_struct(void) {
  struct Login {
    char user[8];
    int is_admin;
  }* login = calloc(1, sizeof *login);                /* allocated */
  strcpy(login->user, fixed ? "guest" : "guest-123"); /* accessed */
  free(login);
}

/* underflow write */
static void write_one_byte_before(void) {
  char* line = calloc(16, 1); /* allocated */
  const size_t length = strlen(line);
  if (!fixed || length != 0) {
    line[length - 1] = '\0'; /* accessed */
  }
  free(line);
}

/* underflow read */
static void loop_reads_before_the_start(void) {
  int* history = calloc(8, sizeof *history); /* allocated */
  for (int i = 7; i >= (fixed ? 1 : 0); --i) {
    result += history[i - 1]; /* accessed */
  }
  free(history);
}

/* underflow write */
static void memmove_before_the_start(void) {
  char* buffer = calloc(32, 1);                       /* allocated */
  memmove(buffer + (fixed ? 0 : -2), buffer + 2, 16); /* accessed */
  free(buffer);
}

/* use-after-free write */
static void write_after_free(void) {
  struct Reading* reading = malloc(sizeof *reading); /* allocated */
  if (!fixed) {
    free(reading); /* freed */
  }
  reading->value = 3; /* accessed */
  if (fixed) {
    free(reading);
  }
}

/* use-after-free read */
static void read_after_free(void) {
  struct Reading* reading = calloc(1, sizeof *reading); /* allocated */
  const uint32_t value = reading->value;
  free(reading);                                       /* freed */
  result = (intptr_t)(fixed ? value : reading->value); /* accessed */
}

/* use-after-free read */
static void next_of_a_freed_node(void) {
  struct Node* node = NULL;
  for (int i = 0; i != 3; ++i) {
    struct Node* added = malloc(sizeof *added); /* allocated */
    *added = (struct Node){i, node};
    node = added;
  }
  while (node != NULL) {
    struct Node* next = node->next;
    free(node);                       /* freed */
    node = fixed ? next : node->next; /* accessed */
  }
}

/* use-after-free read */
static void strcmp_after_free(void) {
  char* key = strdup("ssid");                    /* allocated */
  free(key);                                     /* freed */
  result = strcmp(fixed ? "ssid" : key, "ssid"); /* accessed */
}

/* use-after-free write */
static void stale_pointer_after_realloc(void) {
  int* items = calloc(4, sizeof *items); /* allocated */
  int* first = items;
  items = realloc(items, 64 * sizeof *items); /* freed */
  *(fixed ? items : first) = 1;               /* accessed */
  free(items);
}

/* use-after-free write */
static void write_after_1000_more_frees(void) {
  char* session = malloc(48); /* allocated */
  free(session);              /* freed */
  for (int i = 0; i != 1000; ++i) {
    free(malloc(48)); /* reused */
  }
  char* newer = malloc(48);
  (fixed ? newer : session)[20] = 1; /* accessed */
  free(newer);
}

/* double-free */
static void double_free(void) {
  char* message = malloc(40); /* allocated */
  free(message);              /* freed */
  message = fixed ? NULL : message;
  free(message); /* detected */
}

/* invalid-free */
static void free_of_static_memory(void) {
  static char fallback[32];
  char* name = fixed ? strdup(fallback) : fallback;
  free(name); /* detected */
}

/* invalid-free */
static void free_of_an_interior_pointer(void) {
  char* line = strdup("   indented text"); /* allocated */
  char* text = line + strspn(line, " ");
  free(fixed ? line : text); /* detected */
}

/* uninitialized-use */
static void uninitialized_pointer(void) {
  static struct Node last;
  struct Node* node = malloc(sizeof *node);
  if (fixed) {
    node->next = &last;
  }
  node->next->value = 1; /* accessed */
  free(node);
}

/* uninitialized-use */
static void branch_on_an_uninitialized_value(void) {
  struct Reading* reading = fixed ? calloc(1, sizeof *reading) : malloc(sizeof *reading);
  if (reading->channel == 3) { /* accessed */
    result = 1;
  }
  free(reading);
}

/* leak */
static void leak_by_an_early_return(void) {
  char* reply = calloc(100, 1); /* allocated */
  if (reply[0] == '\0' && !fixed) {
    return;
  }
  free(reply);
}

/* leak */
static void leak_by_overwriting_a_pointer(void) {
  static char* volatile latest;
  for (int i = 0; i != 5; ++i) {
    if (fixed) {
      free(latest);
    }
    latest = strdup("21.5 C"); /* allocated */
  }
}

/* leak */
static void leak_of_a_member(void) {
  struct Node* owner = malloc(sizeof *owner);
  owner->next = calloc(1, sizeof *owner); /* allocated */
  if (fixed) {
    free(owner->next);
  }
  free(owner);
}

/* leak */
static void leak_of_a_cycle(void) {
  struct Node* ring[2];
  for (int i = 0; i != 2; ++i) {
    ring[i] = calloc(1, sizeof(struct Node)); /* allocated */
  }
  ring[0]->next = ring[1];
  ring[1]->next = ring[0];
  if (fixed) {
    free(ring[0]);
    free(ring[1]);
  }
}

/* leak, when allocation 2 fails */
static void leak_when_realloc_fails(void) {
  char* buffer = malloc(32); /* allocated */
  char* grown = realloc(buffer, 256);
  free(fixed && grown == NULL ? buffer : grown);
}

/* double-free, when allocation 2 fails */
static void double_free_on_an_error_path(void) {
  char* header = malloc(16); /* allocated */
  char* body = malloc(64);
  if (body == NULL && !fixed) {
    free(header); /* freed */
  }
  free(body);
  free(header); /* detected */
}

/* NOLINTEND(clang-analyzer-*,bugprone-*) */

#define BUG(name) \
  { #name, name }

const struct Bug bugs[] = {
    BUG(write_one_byte_past),
    BUG(read_one_byte_past),
    BUG(loop_writes_one_too_many),
    BUG(loop_reads_one_too_many),
    BUG(size_of_a_pointer_for_a_struct),
    BUG(word_read_straddles_the_end),
    BUG(strcpy_without_room_for_nul),
    BUG(strcat_past_the_end),
    BUG(sprintf_past_the_end),
    BUG(memcpy_writes_too_much),
    BUG(memcpy_reads_too_much),
    BUG(memset_runs_over_the_next_block),
    BUG(strlen_without_a_nul),
    BUG(write_200_bytes_past),
    BUG(write_far_into_another_block),
    BUG(overflow_inside_a_struct),
    BUG(write_one_byte_before),
    BUG(loop_reads_before_the_start),
    BUG(memmove_before_the_start),
    BUG(write_after_free),
    BUG(read_after_free),
    BUG(next_of_a_freed_node),
    BUG(strcmp_after_free),
    BUG(stale_pointer_after_realloc),
    BUG(write_after_1000_more_frees),
    BUG(double_free),
    BUG(free_of_static_memory),
    BUG(free_of_an_interior_pointer),
    BUG(uninitialized_pointer),
    BUG(branch_on_an_uninitialized_value),
    BUG(leak_by_an_early_return),
    BUG(leak_by_overwriting_a_pointer),
    BUG(leak_of_a_member),
    BUG(leak_of_a_cycle),
    BUG(leak_when_realloc_fails),
    BUG(double_free_on_an_error_path),
};
const size_t bug_count = sizeof bugs / sizeof bugs[0];
