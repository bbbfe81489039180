#include "system/shell_command.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>
#include "support/catch.hpp"

namespace condflow::cli::shell_test {

/// A named pipe that a command's processes hold open for as long as any of them lives.
class Witness {
 public:
  Witness() {
    REQUIRE(::mkfifo(path_.c_str(), S_IRUSR | S_IWUSR) == 0);
    source_ = ::open(path_.c_str(), O_RDONLY | O_NONBLOCK);
  }
  Witness(const Witness&) = delete;
  ~Witness() {
    ::close(source_);
    ::unlink(path_.c_str());
  }

  /// Leaves a grandchild in the background, which also holds the three standard pipes.
  [[nodiscard]] std::string prelude() const {
    return "exec 5>'" + path_ + "'; sleep 600 & printf x >&5; ";
  }
  [[nodiscard]] bool started() const { return next_read() == 1; }
  [[nodiscard]] bool all_ended() const { return next_read() == 0; }

 private:
  [[nodiscard]] ssize_t next_read() const {
    constexpr int patience_ms = 20'000;
    pollfd wanted{source_, POLLIN, 0};
    char byte = 0;
    return ::poll(&wanted, 1, patience_ms) == 1 ? ::read(source_, &byte, 1) : -1;
  }

  std::string path_ =
      std::filesystem::temp_directory_path() / ("condflow-witness-" + std::to_string(::getpid()));
  int source_ = -1;
};

bool no_children_left() { return ::waitpid(-1, nullptr, WNOHANG) == -1; }

TEST_CASE("a command gets its input and its variables") {
  const ShellResult result = run_shell(
      {.command = R"(cat; printf '%s|%s|%s' "$A" "$HOME" "${PATH:+path}"; echo "it's" >&2)",
       .input = std::string("a\0b\n", 4),
       .environment = {{"A", "x = \"y\""}, {"HOME", "elsewhere"}}});
  CHECK(result.output == std::string("a\0b\n", 4) + "x = \"y\"|elsewhere|path");
  CHECK(result.errors == "it's\n");
  CHECK(result.failure.empty());
  CHECK_FALSE(result.cancelled);
  CHECK(run_shell({.command = "cat"}).failure.empty());
  CHECK(no_children_left());
}

TEST_CASE("a failed command keeps its output, and says how it ended") {
  const ShellResult exited = run_shell({.command = "echo early; exit 3"});
  CHECK(exited.output == "early\n");
  CHECK(exited.failure == "exited with status 3");
  const ShellResult killed = run_shell({.command = "ulimit -c 0; echo early; kill -s SEGV $$"});
  CHECK(killed.output == "early\n");
  CHECK_THAT(killed.failure, Catch::StartsWith("was killed by signal 11 (Segmentation fault"));
  CHECK_THAT(run_shell({.command = "exit 137"}).failure, Catch::Contains("signal 9"));
  CHECK(run_shell({.command = "condflow-no-such-program"}).failure == "exited with status 127");
}

TEST_CASE("100 MB pass through all three pipes") {
  ShellRequest request{.command = "tee /dev/stderr"};
  request.input.assign(100'000'000, 'x').append("end");
  const ShellResult result = run_shell(request);
  CHECK(result.failure.empty());
  CHECK((result.output == request.input));
  CHECK(result.errors == std::string(4093, 'x') + "end");
}

TEST_CASE("a command need not read its input") {
  const ShellResult result =
      run_shell({.command = "exec <&-; sleep 0.05; echo done", .input = std::string(1 << 20, 'x')});
  CHECK(result.output == "done\n");
  CHECK(result.failure.empty());
}

TEST_CASE("a command inherits no signal settings") {
  sigset_t blocked;
  sigset_t before;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  const auto on_pipe = std::signal(SIGPIPE, SIG_IGN);
  const auto on_child = std::signal(SIGCHLD, SIG_IGN);
  CHECK_THAT(run_shell({.command = "kill -s PIPE $$"}).failure, Catch::Contains("signal 13"));
  CHECK_THAT(run_shell({.command = "kill -s TERM $$"}).failure, Catch::Contains("signal 15"));
  std::signal(SIGCHLD, on_child);
  std::signal(SIGPIPE, on_pipe);
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

TEST_CASE("a command inherits no descriptors, even from calls on other threads") {
  const int held = ::open("/dev/null", O_RDONLY);
  const std::string list =
      "n=3; while [ $n -lt 99 ]; do [ ! -e /dev/fd/$n ] || echo $n; "
      "n=$((n + 1)); done; cat";
  std::vector<int> good(8);
  std::vector<std::thread> threads;
  for (int& count : good) {
    threads.emplace_back([&list, &count] {
      for (int run = 0; run < 10; ++run) {
        const ShellResult result = run_shell({.command = list, .input = std::to_string(run)});
        count += result.output == std::to_string(run) && result.failure.empty() ? 1 : 0;
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  ::close(held);
  CHECK(good == std::vector<int>(8, 10));
}

TEST_CASE("too much output stops a command") {
  const ShellResult result = run_shell({.command = "yes", .most_output = 1000});
  CHECK(result.failure == "wrote more than 1000 bytes");
  CHECK(result.output.size() == 1000);
  CHECK(run_shell({.command = "yes", .most_lines = 50}).failure == "wrote more than 50 lines");
  CHECK(run_shell({.command = "printf abc", .most_output = 3}).failure.empty());
}

TEST_CASE("no process outlives its call") {
  const Witness witness;
  ShellRequest request{.command = "trap '' TERM; echo early; " + witness.prelude() + "wait"};
  SECTION("after a timeout") {
    request.timeout_seconds = 1.5;
    const ShellResult result = run_shell(request);
    CHECK(result.failure == "ran past the timeout of 1.5 s");
    CHECK(result.output == "early\n");
    CHECK(witness.started());
  }
  SECTION("after it is cancelled") {
    request.cancelled = [&] { return witness.started(); };
    const ShellResult result = run_shell(request);
    CHECK(result.cancelled);
    CHECK(result.output == "early\n");
  }
  SECTION("after the callback throws") {
    request.cancelled = [&]() -> bool { throw std::logic_error(witness.started() ? "up" : ""); };
    CHECK_THROWS_WITH(run_shell(request), "up");
  }
  SECTION("after the shell exits") {
    CHECK(run_shell({.command = witness.prelude()}).failure.empty());
    CHECK(witness.started());
  }
  SECTION("after the caller is killed") {
    const pid_t caller = ::fork();
    REQUIRE(caller >= 0);
    if (caller == 0) ::_exit(run_shell(request).failure.empty() ? 0 : 1);
    CHECK(witness.started());
    ::kill(caller, SIGKILL);
    ::waitpid(caller, nullptr, 0);
  }
  CHECK(witness.all_ended());
  CHECK(no_children_left());
}

}  // namespace condflow::cli::shell_test
