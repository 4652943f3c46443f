// An Arduino Uno in simavr, as a shared library through which the tests run the compiled sketch.

#include <stdlib.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { HERTZ = 16000000, MOST_SAID = 4096 };

typedef struct {
  avr_t *avr;
  char said[MOST_SAID + 1];
  int length;
} board_t;

static void on_byte(avr_irq_t *irq, uint32_t byte, void *context) {
  board_t *board = context;
  if (board->length < MOST_SAID) board->said[board->length++] = byte;
}

board_t *board_open(const char *elf) {
  elf_firmware_t firmware = {0};
  if (elf_read_firmware(elf, &firmware)) return NULL;
  board_t *board = calloc(1, sizeof *board);
  board->avr = avr_make_mcu_by_name("atmega328p");
  avr_init(board->avr);
  firmware.frequency = HERTZ;
  avr_load_firmware(board->avr, &firmware);
  uint32_t quiet = 0;
  avr_ioctl(board->avr, AVR_IOCTL_UART_SET_FLAGS('0'), &quiet);
  avr_irq_t *output = avr_io_getirq(board->avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT);
  avr_irq_register_notify(output, on_byte, board);
  return board;
}

void board_run(board_t *board, int microseconds) {
  avr_cycle_count_t end = board->avr->cycle + (avr_cycle_count_t)microseconds * (HERTZ / 1000000);
  while (board->avr->cycle < end && avr_run(board->avr) == cpu_Running) continue;
}

void board_hear(board_t *board, int byte) {
  avr_raise_irq(avr_io_getirq(board->avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), byte);
}

// What it has sent since the last call.
const char *board_said(board_t *board) {
  board->said[board->length] = '\0';
  board->length = 0;
  return board->said;
}

// Arduino's pins 0 to 7 are port D. Once driven from outside, one stays so against its pull-up.
void board_drive(board_t *board, int pin, int level) {
  avr_ioport_external_t outside = {.name = 'D', .mask = 1 << pin, .value = level << pin};
  avr_ioctl(board->avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &outside);
  avr_raise_irq(avr_io_getirq(board->avr, AVR_IOCTL_IOPORT_GETIRQ('D'), pin), level);
}

int board_pin(board_t *board, int pin) {
  avr_ioport_state_t state;
  avr_ioctl(board->avr, AVR_IOCTL_IOPORT_GETSTATE('D'), &state);
  return (state.port & state.ddr) >> pin & 1;
}
