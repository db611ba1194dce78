// An ESP32 that sends a rig's readings as Lempung likes them: at QoS 1, numbered, and with the time they were taken.
// It needs the library "MQTT" (256dpi/arduino-mqtt); PubSubClient cannot publish at QoS 1. Its source in rigs.toml is:
/*
[[source]]
id = "cbr-node"
topic = "lab/cbr-1"
format = "json"
sequence = "seq"
uptime = "ms"
*/
// Send the sensors' own numbers, and calibrate them in rigs.toml, where the certificate goes on record.

#include <MQTTClient.h>
#include <WiFi.h>

const char WIFI_NAME[] = "";
const char WIFI_PASSWORD[] = "";
const char BROKER[] = "192.168.1.10";
const char RIG[] = "cbr-1";  // also its user name at the broker
const char RIG_PASSWORD[] = "";
const char TOPIC[] = "lab/cbr-1";
const char PAYLOAD[] = "{\"seq\":%lu,\"ms\":%lu,\"load\":%ld,\"penetration\":%ld}";

const int LOAD_PIN = 34;
const int PENETRATION_PIN = 35;
const int INTERVAL_MS = 500;
const int BACKLOG = 3600;  // half an hour without the network
const int QOS = 1;
const unsigned long WIFI_PATIENCE_MS = 30000;

struct Reading {
  unsigned long seq, ms;
  long load, penetration;
};

QueueHandle_t waiting;
WiFiClient network;
MQTTClient mqtt(256);
unsigned long wifiTried;  // when Wi-Fi was last up, or last begun

// A task of its own, so that a slow network never delays a reading.
void sample(void *) {
  TickType_t woke = xTaskGetTickCount();
  for (unsigned long seq = 0;; seq++) {
    // The built-in converter is too coarse for a real test: read your own here.
    Reading reading = {seq, millis(), analogRead(LOAD_PIN), analogRead(PENETRATION_PIN)};
    // With the backlog full the reading is lost, and the skipped number tells Lempung so.
    xQueueSend(waiting, &reading, 0);
    vTaskDelayUntil(&woke, pdMS_TO_TICKS(INTERVAL_MS));
  }
}

bool deliver(const Reading &reading) {
  char payload[128];
  snprintf(payload, sizeof payload, PAYLOAD, reading.seq, reading.ms, reading.load, reading.penetration);
  return mqtt.publish(TOPIC, payload, /* retained */ false, QOS);
}

// The core reconnects by itself after some kinds of loss, but not after others, such as a refused authentication.
bool keepWifi() {
  bool isUp = WiFi.status() == WL_CONNECTED;
  if (isUp) {
    wifiTried = millis();
  } else if (millis() - wifiTried >= WIFI_PATIENCE_MS) {
    WiFi.disconnect();
    WiFi.begin(WIFI_NAME, WIFI_PASSWORD);
    wifiTried = millis();
  }
  return isUp;
}

void setup() {
  waiting = xQueueCreate(BACKLOG, sizeof(Reading));
  xTaskCreate(sample, "sample", 4096, nullptr, 2, nullptr);
  WiFi.begin(WIFI_NAME, WIFI_PASSWORD);
  mqtt.begin(BROKER, 1883, network);
}

void loop() {
  if (!keepWifi() || (!mqtt.connected() && !mqtt.connect(RIG, RIG, RIG_PASSWORD))) {
    delay(1000);
    return;
  }
  mqtt.loop();
  // A reading leaves the backlog only once the broker has acknowledged it. Lempung knows a second copy by its bytes.
  Reading reading;
  if (xQueuePeek(waiting, &reading, pdMS_TO_TICKS(100)) && deliver(reading)) {
    xQueueReceive(waiting, &reading, 0);
  }
}
