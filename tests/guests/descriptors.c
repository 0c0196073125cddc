/* Duplicates, locks, polls and copies between descriptors of every kind. */
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/timerfd.h>
#include <sys/uio.h>
#include <unistd.h>

#include "show.h"

static char text[100];

static int events_of(int descriptor) {
  struct pollfd entry = {descriptor, POLLIN | POLLOUT, 0};
  return poll(&entry, 1, 0) < 0 ? -1 : entry.revents;
}

static void table(void) {
  const int file = open("file", O_CREAT | O_RDWR | O_CLOEXEC, 0644);
  SHOW(fcntl(file, F_GETFD));
  SHOW(fcntl(file, F_DUPFD, 700));
  SHOW(fcntl(700, F_GETFD));
  SHOW(dup3(file, 701, O_CLOEXEC));
  SHOW(dup3(file, file, 0));
  SHOW(fcntl(700, F_SETFL, O_APPEND | O_NONBLOCK));
  SHOW(fcntl(file, F_GETFL) & (O_ACCMODE | O_APPEND | O_NONBLOCK));
  SHOW(write(701, "abc", 3));
  SHOW(pwrite(700, "def", 3, 0));
  SHOW(lseek(file, 0, SEEK_END));
  SHOW(close_range(700, 800, 0));
  SHOW(close(701));
  SHOW(events_of(701));
  SHOW(read(open("file", O_PATH), text, 1));
  SHOW(write(open("file", O_RDONLY), text, 1));
  SHOW(isatty(file) ? 0 : -1);

  struct rlimit limit;
  getrlimit(RLIMIT_NOFILE, &limit);
  const struct rlimit low = {3, limit.rlim_max};
  SHOW(setrlimit(RLIMIT_NOFILE, &low));
  SHOW(open("never", O_CREAT | O_WRONLY, 0644));
  SHOW(setrlimit(RLIMIT_NOFILE, &limit));
}

static void pipes(void) {
  static char bulk[70000];
  int ends[2], unread = 0;
  SHOW(pipe2(ends, O_NONBLOCK));
  SHOW(read(ends[0], text, 1));
  SHOW(events_of(ends[0]));
  SHOW(write(ends[1], bulk, sizeof bulk));
  SHOW(write(ends[1], bulk, 1));
  SHOW(events_of(ends[1]));
  SHOW(ioctl(ends[0], FIONREAD, &unread) + unread);
  SHOW(fcntl(ends[0], F_GETPIPE_SZ));
  SHOW(lseek(ends[0], 0, SEEK_CUR));
  SHOW(pread(ends[0], text, 1, 0));
  const struct iovec parts[] = {{text, 10}, {bulk, sizeof bulk}};
  SHOW(readv(ends[0], parts, 2));

  fd_set reading, writing;
  FD_ZERO(&reading);
  FD_SET(ends[0], &reading);
  writing = reading;
  FD_SET(ends[1], &writing);
  struct timeval patience = {0, 1000};
  SHOW(select(ends[1] + 1, &reading, &writing, NULL, &patience));
  SHOW(FD_ISSET(ends[0], &reading) * 2 + FD_ISSET(ends[1], &writing));
  FD_SET(ends[0], &reading);
  SHOW(select(ends[1] + 1, &reading, NULL, NULL, &patience));
  SHOW(patience.tv_usec);

  const int file = open("file", O_RDONLY);
  const int copy = open("copy", O_CREAT | O_WRONLY, 0644);
  off_t offset = 1;
  SHOW(sendfile(ends[1], file, &offset, 4) * 10 + offset);
  SHOW(splice(ends[0], NULL, copy, NULL, 100, 0));
  SHOW(copy_file_range(file, NULL, copy, NULL, 100, 0));

  const int writer = dup(ends[1]);
  close(ends[1]);
  SHOW(events_of(ends[0]));
  close(ends[0]);
  SHOW(events_of(writer));
  SHOW(write(writer, "x", 1));
}

static void sockets(void) {
  int ends[2];
  SHOW(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
  SHOW(send(ends[0], "hello", 5, 0));
  SHOW(recv(ends[1], text, 2, MSG_PEEK));
  SHOW(recv(ends[0], text, 2, MSG_DONTWAIT));
  SHOW(shutdown(ends[0], SHUT_WR));
  SHOW(recv(ends[1], text, 50, MSG_WAITALL));
  SHOW(read(ends[1], text, 50));
  SHOW(write(ends[1], "back", 4));
  SHOW(send(ends[0], "x", 1, MSG_NOSIGNAL));
  SHOW(recv(1, text, 1, 0));

  SHOW(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends));
  SHOW(write(ends[0], "one", 3) + write(ends[0], "three", 5));
  SHOW(read(ends[1], text, 2));
  SHOW(read(ends[1], text, 50));
  SHOW(setsockopt(ends[1], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 1000}, sizeof(struct timeval)));
  SHOW(read(ends[1], text, 50));
}

static void* read_once(void* descriptor) { return (void*)read(*(int*)descriptor, text, sizeof text); }

/* A read that waits keeps its pipe, whatever becomes of the number. */
static void closing_under_a_reader(void) {
  int ends[2];
  pthread_t thread;
  void* result;
  SHOW(pipe(ends));
  pthread_create(&thread, NULL, read_once, &ends[0]);
  usleep(200000);
  SHOW(dup2(open("/dev/zero", O_RDONLY), ends[0]) == ends[0]);
  SHOW(write(ends[1], "abc", 3));
  pthread_join(thread, &result);
  SHOW(result);
  SHOW(events_of(ends[1]));

  fd_set exceptions;
  FD_ZERO(&exceptions);
  FD_SET(ends[1], &exceptions);
  struct timeval patience = {0, 1000};
  SHOW(select(ends[1] + 1, NULL, NULL, &exceptions, &patience) + patience.tv_usec);
}

static int next_event(int epoll, int milliseconds) {
  struct epoll_event event = {0};
  return epoll_wait(epoll, &event, 1, milliseconds) == 1 ? (int)(event.data.u64 * 1000 + event.events) : 0;
}

static int watch(int epoll, int operation, int descriptor, unsigned events, unsigned long mark) {
  struct epoll_event event = {events, {.u64 = mark}};
  return epoll_ctl(epoll, operation, descriptor, &event);
}

static void* count_later(void* counter) {
  usleep(1000);
  eventfd_write(*(int*)counter, 5);
  return NULL;
}

static void events(void) {
  const int epoll = epoll_create1(0);
  int counter = eventfd(0, EFD_NONBLOCK);
  eventfd_t value = 0;
  SHOW(watch(epoll, EPOLL_CTL_ADD, counter, EPOLLIN | EPOLLET, 1));
  SHOW(watch(epoll, EPOLL_CTL_ADD, counter, EPOLLIN, 1));
  SHOW(watch(epoll, EPOLL_CTL_ADD, open("file", O_RDONLY), EPOLLIN, 1));
  SHOW(watch(epoll, EPOLL_CTL_ADD, epoll, EPOLLIN, 1));
  SHOW(eventfd_read(counter, &value));
  SHOW(next_event(epoll, 1));

  pthread_t thread;
  pthread_create(&thread, NULL, count_later, &counter);
  SHOW(next_event(epoll, -1));
  pthread_join(thread, NULL);
  SHOW(next_event(epoll, 0));
  SHOW(eventfd_write(counter, 2));
  SHOW(events_of(epoll));
  SHOW(next_event(epoll, 0));
  SHOW(watch(epoll, EPOLL_CTL_MOD, counter, EPOLLIN | EPOLLONESHOT, 2));
  SHOW(next_event(epoll, 0));
  SHOW(next_event(epoll, 0));
  SHOW(eventfd_read(counter, &value) + value);

  const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
  struct itimerspec setting = {{0, 0}, {0, 2000000}};
  SHOW(watch(epoll, EPOLL_CTL_ADD, timer, EPOLLIN, 3));
  SHOW(timerfd_settime(timer, 0, &setting, NULL));
  SHOW(next_event(epoll, -1));
  SHOW(next_event(epoll, 0));
  SHOW(read(timer, &value, sizeof value) + value);
  SHOW(timerfd_settime(timer, 0, &setting, NULL));
  SHOW(read(timer, &value, sizeof value) + value);
  SHOW(timerfd_gettime(timer, &setting) + setting.it_value.tv_nsec);
}

static void* write_fifo(void* argument) {
  const int fifo = open("fifo", O_WRONLY);
  if (write(fifo, "through", 7) == 7) close(fifo);
  return argument;
}

static void* unlock_later(void* file) {
  usleep(1000);
  flock(*(int*)file, LOCK_UN);
  return NULL;
}

static void between_threads(void) {
  pthread_t thread;
  SHOW(mkfifo("fifo", 0600));
  SHOW(open("fifo", O_WRONLY | O_NONBLOCK));
  pthread_create(&thread, NULL, write_fifo, NULL);
  const int fifo = open("fifo", O_RDONLY);
  SHOW(read(fifo, text, 50));
  SHOW(read(fifo, text, 50));
  pthread_join(thread, NULL);

  int first = open("file", O_RDWR);
  const int second = open("file", O_RDWR);
  SHOW(flock(first, LOCK_EX));
  SHOW(flock(second, LOCK_SH | LOCK_NB));
  pthread_create(&thread, NULL, unlock_later, &first);
  SHOW(flock(second, LOCK_SH));
  pthread_join(thread, NULL);

  struct flock lock = {.l_type = F_WRLCK, .l_start = 2, .l_len = 3};
  struct flock query = {.l_type = F_RDLCK};
  SHOW(fcntl(first, F_SETLKW, &lock));
  SHOW(fcntl(second, F_OFD_SETLK, &lock));
  SHOW(fcntl(second, F_OFD_GETLK, &query));
  SHOW(query.l_start * 100 + query.l_len * 10 + (query.l_pid == getpid()));
  SHOW(close(dup(first)));
  SHOW(fcntl(second, F_OFD_SETLK, &lock));
}

int main(void) {
  signal(SIGPIPE, SIG_IGN);
  table();
  pipes();
  sockets();
  closing_under_a_reader();
  events();
  between_threads();
  return 0;
}
