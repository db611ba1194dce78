// Runs the sketch for ten simulated minutes. Its sampling task is a coroutine, which runs whenever its time has come.
#include <ucontext.h>

#include "rig_node.ino"

static ucontext_t looping, sampling;
static unsigned long due;
static void (*sampler)(void *);

void xTaskCreate(void (*task)(void *), const char *, int, void *, int, void *) {
  static char stack[1 << 16];
  sampler = task;
  getcontext(&sampling);
  sampling.uc_stack.ss_sp = stack;
  sampling.uc_stack.ss_size = sizeof stack;
  makecontext(&sampling, [] { sampler(nullptr); }, 0);
}

void vTaskDelayUntil(TickType_t *woke, TickType_t period) {
  due = *woke += period;
  swapcontext(&sampling, &looping);
}

void delay(unsigned long ms) {
  for (unsigned long end = now + ms; now < end; now++) {
    if (now >= due) swapcontext(&looping, &sampling);
  }
}

int main() {
  for (setup(); now < 600000;) loop();
}
