// Lights facewire's two rings of infrared LEDs in turn. docs/infrared.md has the wiring and the
// protocol. For an Arduino Uno, or any board with an ATmega328P and the Optiboot bootloader.

#include <Arduino.h>
#include <avr/wdt.h>

const uint8_t FIELD_PIN = 2;   // high during one field and low during the other
const uint8_t STROBE_PIN = 3;  // falls at the end of each frame's exposure
const uint8_t INNER_PIN = 5;
const uint8_t OUTER_PIN = 6;
const uint32_t SILENCE_MS = 500;
// For this long after a sync wire has spoken, the host's frames do not swap the rings.
const uint32_t SYNC_MS = 200;

volatile bool lit = false;
volatile bool innerTurn = false;
volatile bool syncSpoke = false;
bool synced = false;
uint32_t heardAt = 0;
uint32_t syncedAt = 0;
char line[8];
uint8_t lineLength = 0;

// Call with interrupts off. One ring goes out before the other comes on.
void show() {
  digitalWrite(innerTurn ? OUTER_PIN : INNER_PIN, LOW);
  digitalWrite(innerTurn ? INNER_PIN : OUTER_PIN, lit ? HIGH : LOW);
}

void onField() {
  innerTurn = digitalRead(FIELD_PIN) == HIGH;
  syncSpoke = true;
  show();
}

void onStrobe() {
  innerTurn = !innerTurn;
  syncSpoke = true;
  show();
}

void light(bool on, bool swap) {
  noInterrupts();
  lit = on;
  innerTurn = innerTurn != swap;
  show();
  interrupts();
}

void obey() {
  if (strcmp(line, "FRAME") == 0) {
    heardAt = millis();
    light(true, !synced);
    Serial.print(synced ? "SYNC\n" : "HOST\n");
  } else if (strcmp(line, "OFF") == 0) {
    light(false, false);
    Serial.print("DARK\n");
  } else {
    Serial.print("WHAT\n");
  }
}

void setup() {
  pinMode(INNER_PIN, OUTPUT);
  pinMode(OUTER_PIN, OUTPUT);
  light(false, false);
  pinMode(FIELD_PIN, INPUT_PULLUP);
  pinMode(STROBE_PIN, INPUT_PULLUP);
  attachInterrupt(digitalPinToInterrupt(FIELD_PIN), onField, CHANGE);
  attachInterrupt(digitalPinToInterrupt(STROBE_PIN), onStrobe, FALLING);
  Serial.begin(115200);
  // If the sketch itself hangs, the reset lets go of both pins.
  wdt_enable(WDTO_250MS);
}

void loop() {
  wdt_reset();
  // Differences of unsigned times stay right when millis() wraps.
  if (syncSpoke) {
    syncSpoke = false;
    synced = true;
    syncedAt = millis();
  } else if (uint32_t(millis() - syncedAt) > SYNC_MS) {
    synced = false;
  }
  if (lit && uint32_t(millis() - heardAt) > SILENCE_MS) light(false, false);

  // One byte a turn, so that a flood of noise cannot hold off the check above.
  int byte = Serial.read();
  if (byte == '\n' || byte == '\r') {
    line[lineLength] = '\0';
    if (lineLength) obey();
    lineLength = 0;
  } else if (byte >= 0 && lineLength < sizeof line - 1) {
    line[lineLength++] = byte ? byte : '?';
  }
}
