# Builds the sketch with Debian's gcc-avr, avr-libc and arduino-core-avr, and a simulated board for
# it with libsimavr-dev. The Arduino IDE needs none of this: open rings/rings.ino there.

BUILD ?= build
ARDUINO ?= /usr/share/arduino/hardware/arduino/avr
CORE = $(ARDUINO)/cores/arduino
FLAGS = -Os -mmcu=atmega328p -DF_CPU=16000000L -ffunction-sections -fdata-sections \
	-I$(CORE) -I$(ARDUINO)/variants/standard
CXX_FLAGS = $(FLAGS) -std=gnu++11 -fno-exceptions -fno-threadsafe-statics
PARTS = wiring wiring_digital WInterrupts hooks main HardwareSerial HardwareSerial0 Print abi

$(BUILD)/rings.hex: $(BUILD)/rings.elf
	avr-objcopy -O ihex -R .eeprom $< $@

$(BUILD)/rings.elf: $(BUILD)/rings.o $(PARTS:%=$(BUILD)/%.o)
	avr-gcc $(FLAGS) -Wl,--gc-sections $^ -o $@

$(BUILD)/rings.o: rings/rings.ino | $(BUILD)
	avr-g++ $(CXX_FLAGS) -Wall -Werror -x c++ -c $< -o $@

$(BUILD)/%.o: $(CORE)/%.c | $(BUILD)
	avr-gcc $(FLAGS) -c $< -o $@

$(BUILD)/%.o: $(CORE)/%.cpp | $(BUILD)
	avr-g++ $(CXX_FLAGS) -c $< -o $@

$(BUILD)/board.so: board.c | $(BUILD)
	$(CC) -O2 -Wall -Werror -shared -fPIC $< -o $@ -lsimavr

$(BUILD):
	mkdir -p $@
