// A thermostat's handling of MQTT PUBLISH packets, run on the host against recorded traffic.
//
// It has two bugs, and prints the right answers in spite of them:
//   - copy_topic() leaves no room for the string's terminator;
//   - parse_publish() forgets the message when a packet turns out to be cut short.

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct Packet {
  const char* bytes;
  size_t size;
};

struct Message {
  char* topic;
  char payload[32];
};

// The type, the length of the rest, and the topic's length in two bytes.
enum { header_size = 4, publish_type = 0x30 };

static char* copy_topic(const char* text, size_t length) {
  char* topic = malloc(length);
  if (topic != NULL) {
    memcpy(topic, text, length);
    topic[length] = '\0';
  }
  return topic;
}

static void drop_message(struct Message* message) {
  free(message->topic);
  free(message);
}

// Returns NULL if the packet is malformed or memory is short.
static struct Message* parse_publish(struct Packet packet) {
  const uint8_t* header = (const uint8_t*)packet.bytes;
  if (packet.size < header_size || header[0] != publish_type) {
    return NULL;
  }
  struct Message* message = calloc(1, sizeof *message);
  if (message == NULL) {
    return NULL;
  }

  const size_t topic_length = (size_t)header[2] << 8 | header[3];
  if (header[1] + 2U != packet.size || header_size + topic_length > packet.size) {
    return NULL;
  }
  message->topic = copy_topic(packet.bytes + header_size, topic_length);
  const size_t payload_length = packet.size - header_size - topic_length;
  if (message->topic == NULL || payload_length >= sizeof message->payload) {
    drop_message(message);
    return NULL;
  }
  memcpy(message->payload, packet.bytes + header_size + topic_length, payload_length);
  return message;
}

static void on_packet(struct Packet packet) {
  struct Message* message = parse_publish(packet);
  if (message == NULL) {
    printf("dropped a malformed packet of %zu bytes\n", packet.size);
    return;
  }
  printf("%s = %s\n", message->topic, message->payload);
  drop_message(message);
}

#define PACKET(literal) \
  { (literal), sizeof(literal) - 1 }

static const struct Packet recorded_traffic[] = {
    PACKET("\x30\x13\x00\x0dhall/setpoint21.5"), PACKET("\x30\x13\x00\x0dhall/se"),
    PACKET("\x30\x0f\x00\x09hall/modeheat"),     PACKET("\x30\x0f\x00\x09hall/modeh"),
    PACKET("\x30\x13\x00\x0dhall/setpoint19.0"), PACKET("\x30\x0e\x00\x08hall"),
};

int main(void) {
  for (size_t i = 0; i < sizeof recorded_traffic / sizeof recorded_traffic[0]; ++i) {
    on_packet(recorded_traffic[i]);
  }
  return 0;
}
