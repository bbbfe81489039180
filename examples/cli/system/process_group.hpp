#pragma once

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

// Version 1 of Boost.Process needs no compiled library. From Boost 1.86 it has its own folder.
#if __has_include(<boost/process/v1/child.hpp>)
#define BOOST_PROCESS_VERSION 1
#include <boost/process/v1/args.hpp>
#include <boost/process/v1/child.hpp>
#include <boost/process/v1/exe.hpp>
#include <boost/process/v1/extend.hpp>
#else
#include <boost/process/args.hpp>
#include <boost/process/child.hpp>
#include <boost/process/exe.hpp>
#include <boost/process/extend.hpp>
#endif

namespace condflow::cli {

/// Owns a file descriptor.
class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int number) : number_(number) {
    if (number < 0) throw std::system_error(errno, std::generic_category());
  }
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() { close(); }

  /// Negative once closed, which poll passes over.
  [[nodiscard]] int number() const { return number_; }
  [[nodiscard]] bool is_open() const { return number_ >= 0; }

  void close() {
    if (is_open()) ::close(std::exchange(number_, -1));
  }

 private:
  int number_ = -1;
};

inline constexpr int standard_streams = 3;

/// Its ends are never among the standard streams, even if this process has closed one of those.
struct Pipe {
  Pipe() {
    std::array<int, 2> ends{};
    if (::pipe(ends.data()) != 0) throw std::system_error(errno, std::generic_category());
    const Descriptor first(ends[0]);
    const Descriptor second(ends[1]);
    source = Descriptor(::fcntl(first.number(), F_DUPFD_CLOEXEC, standard_streams));
    sink = Descriptor(::fcntl(second.number(), F_DUPFD_CLOEXEC, standard_streams));
  }

  Descriptor source;
  Descriptor sink;
};

/// What a child does between fork and exec, where only async-signal-safe calls are allowed.
struct ChildSetup : boost::process::extend::handler {
  ChildSetup(pid_t its_group, std::array<int, standard_streams> its_streams, char** its_variables)
      : group(its_group), streams(its_streams), variables(its_variables) {}

  template <class Executor>
  void on_exec_setup(Executor& executor) const {
    constexpr int cannot_run = 126;  // as a shell reports it
    executor.env = variables;
    if (::setpgid(0, group) != 0) ::_exit(cannot_run);
    int target = 0;
    for (const int stream : streams) {
      if (::dup2(stream, target++) < 0) ::_exit(cannot_run);
    }
    close_the_rest_on_exec();
    for (int number = 1; number < NSIG; ++number) std::signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    ::sigprocmask(SIG_SETMASK, &none, nullptr);
  }

  /// Not at once: Boost.Process reports a failed exec through a pipe of its own.
  void close_the_rest_on_exec() const {
#ifdef SYS_close_range
    constexpr unsigned on_exec = 1U << 2U;  // CLOSE_RANGE_CLOEXEC, from Linux 5.11
    if (::syscall(SYS_close_range, standard_streams, ~0U, on_exec) == 0) return;
#endif
    for (int number = standard_streams; number < descriptors; ++number) {
      ::fcntl(number, F_SETFD, FD_CLOEXEC);
    }
  }

  pid_t group;  ///< 0 to lead a new one.
  std::array<int, standard_streams> streams;
  char** variables;
  /// The limit can be 2³⁰, but descriptors are given out from the lowest.
  long descriptors = std::min(::sysconf(_SC_OPEN_MAX), 1L << 16U);
};

/// A shell command in a process group that cannot outlive this object, nor this process.
///
/// The group's leader is a second shell, which waits on a pipe that only this process can write to.
/// If this process dies, even by SIGKILL, the pipe ends and the leader kills the group. As the
/// leader is reaped last, the group's number cannot pass to a stranger before it is signalled.
class ProcessGroup {
 public:
  ProcessGroup() = default;
  ProcessGroup(const ProcessGroup&) = delete;
  ProcessGroup& operator=(const ProcessGroup&) = delete;
  ~ProcessGroup() { stop(); }

  /// Throws std::system_error if it cannot. `variables` ends with a null pointer.
  void start(const std::string& command, std::array<int, standard_streams> streams,
             char** variables) {
    // A parent can leave SIGCHLD ignored, and then the system discards exit statuses.
    struct sigaction on_child {};
    ::sigaction(SIGCHLD, nullptr, &on_child);
    if (on_child.sa_handler == SIG_IGN) std::signal(SIGCHLD, SIG_DFL);

    const int line = lifeline_.source.number();
    leader_ = shell("read -r line; kill -s KILL -- -$$", {0, {line, line, line}, variables});
    command_ = shell(command, {leader_.id(), streams, variables});
  }

  [[nodiscard]] bool running() { return command_.running(); }

  /// As from waitpid, once the command has ended.
  [[nodiscard]] int status() const { return command_.native_exit_code(); }

  /// Kills whatever is left, and reaps the two shells.
  void stop() noexcept {
    if (!leader_.valid() || std::exchange(stopped_, true)) return;
    ::killpg(leader_.id(), SIGKILL);
    lifeline_.sink.close();
    std::error_code ignored;
    if (command_.valid() && command_.running(ignored)) {
      ::kill(command_.id(), SIGKILL);  // It may have left the group.
      command_.wait(ignored);
    }
    leader_.wait(ignored);
  }

 private:
  static boost::process::child shell(const std::string& command, const ChildSetup& setup) {
    return boost::process::child(boost::process::exe = "/bin/sh",
                                 boost::process::args = std::vector<std::string>{"-c", command},
                                 setup);
  }

  Pipe lifeline_;
  boost::process::child leader_;
  boost::process::child command_;
  bool stopped_ = false;
};

}  // namespace condflow::cli
