// Stands in for the ESP32's Arduino core, on a simulated clock. Like the real one after a refused authentication, its
// Wi-Fi stays down until it is begun again, and a new beginning abandons one that is under way.
#pragma once

#include <cstdio>
#include <cstring>
#include <deque>
#include <vector>

inline unsigned long now;
inline unsigned long millis() { return now; }
inline long analogRead(int pin) { return pin; }
void delay(unsigned long ms);

struct Queue {
  size_t capacity, size;
  std::deque<std::vector<char>> items;
};
using QueueHandle_t = Queue *;
using TickType_t = unsigned long;
#define pdMS_TO_TICKS(ms) (ms)

inline Queue *xQueueCreate(size_t capacity, size_t size) { return new Queue{capacity, size, {}}; }
inline void xQueueSend(Queue *queue, const void *item, TickType_t) {
  auto bytes = static_cast<const char *>(item);
  if (queue->items.size() < queue->capacity) queue->items.emplace_back(bytes, bytes + queue->size);
}
inline bool xQueuePeek(Queue *queue, void *item, TickType_t wait) {
  if (queue->items.empty()) delay(wait);
  return !queue->items.empty() && memcpy(item, queue->items.front().data(), queue->size);
}
inline void xQueueReceive(Queue *queue, void *, TickType_t) { queue->items.pop_front(); }
inline TickType_t xTaskGetTickCount() { return now; }
void xTaskCreate(void (*task)(void *), const char *, int, void *, int, void *);
void vTaskDelayUntil(TickType_t *woke, TickType_t period);

const int WL_CONNECTED = 3, WL_CONNECT_FAILED = 4;
const unsigned long JOINING_MS = 8000, OUTAGE_FROM_MS = 60000, OUTAGE_TO_MS = 360000;

struct WiFiClient {};
inline struct {
  unsigned long begun;
  void begin(const char *, const char *) { begun = now; }
  void disconnect() {}
  int status() {
    bool hasMetOutage = begun < OUTAGE_TO_MS && now >= OUTAGE_FROM_MS;
    return now >= begun + JOINING_MS && !hasMetOutage ? WL_CONNECTED : WL_CONNECT_FAILED;
  }
} WiFi;
