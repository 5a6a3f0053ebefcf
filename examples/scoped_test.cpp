// Unit tests that watch the heap. The last two fail, on purpose:
//
//     ./scoped_test 2>&1 | heapvet report - --elf scoped_test
#include <cstdlib>
#include <cstring>

#include "heapvet_gtest.hpp"

namespace {

struct Message {
  char* topic;
  char* body;
};

void drop(Message* message) {
  std::free(message->topic);
  std::free(message->body);
}

bool parse(Message* message, const char* topic, size_t body_bytes) {
  message->topic = strdup(topic);
  if (message->topic == nullptr) {
    return false;
  }
  message->body = static_cast<char*>(std::calloc(1, body_bytes));
  // The bug: on failure, the topic is not freed.
  return message->body != nullptr;
}

TEST(Message, LeavesNothingBehind) {
  HEAPVET_EXPECT_PEAK(256);
  Message message{};
  ASSERT_TRUE(parse(&message, "door", 100));
  drop(&message);
}

TEST(Message, SurvivesAFailedAllocation) {
  HEAPVET_EXPECT_NO_LEAKS();
  Message message{};
  heapvet_fail_allocation(2);
  EXPECT_FALSE(parse(&message, "door", 100));
}

TEST(Message, FitsItsBudget) {
  HEAPVET_EXPECT_PEAK(256);
  Message message{};
  ASSERT_TRUE(parse(&message, "camera", 4000));
  drop(&message);
}

}  // namespace
