/* Sends signals by every means, and interrupts every kind of wait. */
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/select.h>
#include <sys/signalfd.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#include "show.h"

static volatile int count, value, code;
static int ends[2];

static void on_signal(int number, siginfo_t* info, void* context) {
  (void)context;
  ++count;
  value = value * 10 + info->si_value.sival_int;
  code = info->si_code;
  if (number == SIGALRM && write(ends[1], "x", 1) != 1) _exit(1);
}

static void handle(int number, int flags) {
  const struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | flags};
  sigaction(number, &action, NULL);
}

static sigset_t only(int number) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, number);
  return set;
}

/* Long enough for a busy host to have reached the call that is to be interrupted. */
static void ring_soon(void) { setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 150000}}, NULL); }

static void interruptions(void) {
  char byte;
  handle(SIGALRM, SA_RESTART);
  ring_soon();
  SHOW(read(ends[0], &byte, 1));
  struct timespec left = {100, 0};
  ring_soon();
  SHOW(nanosleep(&left, &left));
  SHOW(left.tv_sec > 90 && left.tv_sec < 100);
  SHOW(read(ends[0], &byte, 1));
  handle(SIGALRM, 0);
  ring_soon();
  SHOW(read(ends[0], &byte, 1));
  SHOW(alarm(1000) + alarm(0));
}

static void masks(void) {
  const sigset_t user = only(SIGUSR1), other = only(SIGUSR2);
  const struct timespec no_time = {0, 0};
  sigset_t now;
  handle(SIGUSR1, 0);
  sigprocmask(SIG_BLOCK, &user, NULL);
  count = 0;
  raise(SIGUSR1);
  SHOW(sigpending(&now) + sigismember(&now, SIGUSR1));
  SHOW(ppoll(NULL, 0, &(struct timespec){50, 0}, &other));
  SHOW(count);
  kill(getpid(), SIGUSR1);
  SHOW(sigsuspend(&other));
  SHOW(count);
  SHOW(sigprocmask(SIG_BLOCK, NULL, &now) + sigismember(&now, SIGUSR1) * 2 + sigismember(&now, SIGUSR2));

  siginfo_t info;
  SHOW(sigtimedwait(&user, &info, &no_time));
  kill(getpid(), SIGUSR1);
  SHOW(sigtimedwait(&user, &info, &no_time));
  SHOW(info.si_pid == getpid() && info.si_code == SI_USER);

  struct signalfd_siginfo record;
  struct pollfd entry = {signalfd(-1, &user, SFD_NONBLOCK), POLLIN, 0};
  SHOW(read(entry.fd, &record, sizeof record));
  sigqueue(getpid(), SIGUSR1, (union sigval){.sival_int = 7});
  SHOW(poll(&entry, 1, -1));
  SHOW(read(entry.fd, &record, sizeof record));
  SHOW(record.ssi_signo * 10 + record.ssi_int);
  SHOW(count);
}

static void queues(void) {
  const sigset_t set = only(SIGRTMIN + 1);
  handle(SIGRTMIN + 1, 0);
  sigprocmask(SIG_BLOCK, &set, NULL);
  value = 0;
  for (int sent = 1; sent <= 3; ++sent) sigqueue(getpid(), SIGRTMIN + 1, (union sigval){.sival_int = sent});
  sigprocmask(SIG_UNBLOCK, &set, NULL);
  while (value < 100) usleep(100);
  SHOW(value);

  handle(SIGUSR2, SA_RESETHAND);
  raise(SIGUSR2);
  SHOW(signal(SIGUSR2, SIG_IGN) == SIG_DFL);
  TRY(signal(SIGKILL, SIG_IGN));
}

static void* await_signal(void* argument) {
  const sigset_t user = only(SIGUSR1);
  (void)argument;
  return (void*)(long)sigwaitinfo(&user, NULL);
}

static void posix_timers(void) {
  timer_t timer;
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1, .sigev_value.sival_int = 9};
  struct itimerspec setting = {{0, 1000000}, {0, 1000000}};
  const sigset_t user = only(SIGUSR1);
  siginfo_t info;
  SHOW(timer_create(CLOCK_MONOTONIC, &event, &timer) + timer_settime(timer, 0, &setting, NULL));
  usleep(20000);
  SHOW(sigwaitinfo(&user, &info));
  SHOW(info.si_code == SI_TIMER && info.si_value.sival_int == 9 && info.si_overrun >= 10);

  pthread_t thread;
  void* result;
  pthread_create(&thread, NULL, await_signal, NULL);
  pthread_join(thread, &result);
  SHOW(result);
  SHOW(timer_gettime(timer, &setting) + setting.it_interval.tv_nsec);
  SHOW(timer_delete(timer));

  // Two timers may each have the same signal pending.
  const sigset_t urgent = only(SIGURG);
  sigprocmask(SIG_BLOCK, &urgent, NULL);
  for (int mark = 1; mark <= 2; ++mark) {
    event = (struct sigevent){.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGURG, .sigev_value.sival_int = mark};
    timer_create(CLOCK_MONOTONIC, &event, &timer);
    timer_settime(timer, 0, &(struct itimerspec){{0, 0}, {0, 1000}}, NULL);
  }
  usleep(1000);
  int marks = 0;
  for (int taken = 0; taken < 2 && sigwaitinfo(&urgent, &info) == SIGURG; ++taken) marks += info.si_value.sival_int;
  SHOW(marks);

  struct timespec start, end;
  clock_gettime(CLOCK_REALTIME, &start);
  end = (struct timespec){start.tv_sec + (start.tv_nsec >= 999000000), (start.tv_nsec + 1000000) % 1000000000};
  SHOW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &end, NULL) + clock_gettime(CLOCK_REALTIME, &start));
  SHOW(start.tv_sec > end.tv_sec || start.tv_nsec >= end.tv_nsec);
  SHOW(clock_gettime(99, &start));

  handle(SIGVTALRM, 0);
  count = 0;
  setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 0}, {0, 10}}, NULL);
  while (count == 0) continue;
  SHOW(code);
}

int main(void) {
  if (pipe(ends) != 0) return 1;
  interruptions();
  masks();
  queues();
  posix_timers();
  return 0;
}
