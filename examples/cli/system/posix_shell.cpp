#include <poll.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <string_view>

#include "system/process_group.hpp"
#include "system/shell_limits.hpp"

extern char** environ;

namespace condflow::cli {
namespace {

constexpr std::size_t chunk_bytes = std::size_t{1} << 16U;  // what a pipe holds by default

/// This process's variables with the request's on top, each as NAME=value.
std::vector<std::string> variables_for(const ShellRequest& request) {
  std::map<std::string, std::string> values;
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    values.emplace(std::string(*entry, std::strcspn(*entry, "=")), *entry);
  }
  for (const auto& [name, value] : request.environment) values[name] = name + "=" + value;
  std::vector<std::string> variables;
  for (const auto& entry : values) variables.push_back(entry.second);
  return variables;
}

std::string signal_text(int number) {
  return "signal " + std::to_string(number) + " (" + ::strsignal(number) + ")";
}

std::string status_text(int status) {
  if (WIFSIGNALED(status)) return "was killed by " + signal_text(WTERMSIG(status));
  const int code = WEXITSTATUS(status);
  if (code == 0) return "";
  const std::string text = "exited with status " + std::to_string(code);
  // A shell whose last program is killed exits with 128 plus the signal.
  const int number = code - 128;
  return number > 0 && number <= SIGTERM ? text + ", which stands for " + signal_text(number)
                                         : text;
}

/// One run. A single thread serves the three pipes and never blocks on one, so none can deadlock.
class ShellRun {
 public:
  explicit ShellRun(const ShellRequest& request) : request_(request), unsent_(request.input) {
    std::vector<std::string> variables = variables_for(request);
    std::vector<char*> pointers;
    for (std::string& variable : variables) pointers.push_back(variable.data());
    pointers.push_back(nullptr);
    group_.start(request.command, {in_.source.number(), out_.sink.number(), err_.sink.number()},
                 pointers.data());
    // in_.source stays open here. A pipe with a reader raises no SIGPIPE, whatever the child does.
    out_.sink.close();
    err_.sink.close();
    for (const Descriptor* own : {&in_.sink, &out_.source, &err_.source}) {
      ::fcntl(own->number(), F_SETFL, O_NONBLOCK);
    }
  }

  ShellResult finish() && {
    ShellLimits limits(request_);
    while (group_.running() && !limits.reached(result_.output.size(), result_)) {
      exchange();
      limits.count_lines(result_.output);
    }
    group_.stop();
    // What the pipes still hold. The count is for a writer that has left the group.
    constexpr int most_chunks = 64;
    for (int chunk = 0; chunk < most_chunks && receive(); ++chunk) {
    }
    limits.conclude(status_text(group_.status()), result_);
    return std::move(result_);
  }

 private:
  /// Waits a short while for a pipe to be ready, and moves a chunk through each that is.
  void exchange() {
    std::array<pollfd, 3> pipes{{{in_.sink.number(), POLLOUT, 0},
                                 {out_.source.number(), POLLIN, 0},
                                 {err_.source.number(), POLLIN, 0}}};
    // An exit cannot be polled for. It tends to follow the last event closely, so waits start
    // short.
    const bool quiet = ::poll(pipes.data(), pipes.size(), wait_ms_) == 0;
    wait_ms_ = quiet ? std::min(2 * wait_ms_, longest_wait_ms) : 1;
    send();
    receive();
  }

  void send() {
    if (!in_.sink.is_open()) return;
    const ssize_t count =
        ::write(in_.sink.number(), unsent_.data(), std::min(unsent_.size(), chunk_bytes));
    if (count > 0) unsent_.remove_prefix(static_cast<std::size_t>(count));
    if (unsent_.empty()) in_.sink.close();
  }

  /// Tells whether anything came.
  bool receive() {
    const bool output = read_chunk(out_.source, result_.output);
    const bool errors = read_chunk(err_.source, result_.errors);
    keep_last_errors(result_.errors);
    return output || errors;
  }

  bool read_chunk(Descriptor& source, std::string& text) {
    if (!source.is_open()) return false;
    const ssize_t count = ::read(source.number(), buffer_.data(), buffer_.size());
    if (count > 0) text.append(buffer_.data(), static_cast<std::size_t>(count));
    if (count == 0) source.close();
    return count > 0;
  }

  const ShellRequest& request_;
  std::string_view unsent_;
  Pipe in_;
  Pipe out_;
  Pipe err_;
  ProcessGroup group_;
  int wait_ms_ = 1;
  std::vector<char> buffer_ = std::vector<char>(chunk_bytes);
  ShellResult result_;
};

}  // namespace

ShellResult run_shell(const ShellRequest& request) {
  try {
    return ShellRun(request).finish();
  } catch (const std::system_error& error) {
    return {.failure = "could not be run: " + error.code().message()};
  }
}

}  // namespace condflow::cli
