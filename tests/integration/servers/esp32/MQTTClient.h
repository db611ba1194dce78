// Stands in for 256dpi/arduino-mqtt, and prints what is published.
#pragma once

#include "WiFi.h"

class MQTTClient {
  bool isConnected = false;

 public:
  explicit MQTTClient(int) {}
  void begin(const char *, int, WiFiClient &) {}
  bool connect(const char *, const char *, const char *) { return isConnected = WiFi.status() == WL_CONNECTED; }
  bool connected() { return isConnected = isConnected && WiFi.status() == WL_CONNECTED; }
  void loop() {}
  bool publish(const char *, const char *payload, bool, int) { return connected() && puts(payload) >= 0; }
};
