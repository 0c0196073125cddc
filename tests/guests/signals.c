/* Takes faults and a timer in handlers, and goes on. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <unistd.h>

static sigjmp_buf escape;
static char* guarded;
static volatile int faults, ticks, user_signals;

static void on_fault(int number, siginfo_t* info, void* context) {
  (void)context;
  ++faults;
  if (info->si_addr != guarded + 100) siglongjmp(escape, number);
  mprotect(guarded, 4096, PROT_READ | PROT_WRITE);
}

static void on_signal(int number) { ++*(number == SIGALRM ? &ticks : &user_signals); }

int main(void) {
  const struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
  sigaction(SIGSEGV, &action, NULL);
  sigaction(SIGILL, &action, NULL);
  signal(SIGALRM, on_signal);
  signal(SIGUSR1, on_signal);

  guarded = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (volatile int round = 0; round < 24; ++round) {
    mprotect(guarded, 4096, round % 2 ? PROT_READ : PROT_NONE);
    *(volatile char*)(guarded + 100) += round;
    const int number = sigsetjmp(escape, 1);
    volatile long wild = round % 4 == 0 ? 8 : -4096L * round - (1L << 50);
    if (number == 0 && round % 4 < 2) printf("%d\n", *(volatile int*)wild);
    if (number == 0 && round % 4 == 2) ((void (*)(void))(wild & 0xf0))();
    if (number == 0) __asm__ volatile("unimp");
    printf("signal %d, value %d\n", number, guarded[100]);
  }

  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGUSR1);
  sigprocmask(SIG_BLOCK, &set, NULL);
  raise(SIGUSR1);
  raise(SIGUSR1);
  printf("blocked %d\n", user_signals);
  sigprocmask(SIG_UNBLOCK, &set, NULL);
  printf("unblocked %d\n", user_signals);

  const struct itimerval often = {{0, 20}, {0, 20}};
  const struct itimerval never = {{0, 0}, {0, 0}};
  setitimer(ITIMER_REAL, &often, NULL);
  while (ticks < 3) continue;
  while (ticks < 6) pause();
  setitimer(ITIMER_REAL, &never, NULL);
  printf("faults %d\n", faults);
  return 0;
}
