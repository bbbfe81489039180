#pragma once

#include <CLI/CLI.hpp>
#include <Eigen/Core>
#include <charconv>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

// Kinds of option that several subcommands have.

namespace condflow::cli {

/// Accepts decimal digits alone. CLI11 would read 010 as octal, and wrap -1 around.
inline CLI::Validator whole_number(std::uint64_t least, std::uint64_t most) {
  const auto check = [=](std::string& text) {
    std::uint64_t value = 0;
    const char* const end = text.data() + text.size();
    const auto parsed = std::from_chars(text.data(), end, value);
    if (parsed.ec != std::errc{} || parsed.ptr != end || value < least || value > most) {
      return text + " is not a whole number from " + std::to_string(least) + " to " +
             std::to_string(most);
    }
    text = std::to_string(value);
    return std::string();
  };
  return {check, ""};
}

inline void add_seed(CLI::App& command, std::uint64_t& seed) {
  command.add_option("--seed", seed, "The same seed gives the same result (default 0)")
      ->type_name("S")
      ->transform(whole_number(0, std::numeric_limits<std::uint64_t>::max()));
}

inline void add_model(CLI::App& command, std::string& model) {
  command.add_option("MODEL", model, "A model that `fit` or `infer` wrote")
      ->type_name("")
      ->required();
}

inline CLI::Option* add_file(CLI::App& command, const std::string& name, std::string& path,
                             const std::string& help) {
  return command.add_option(name, path, help)->type_name(name.starts_with('-') ? "FILE" : "");
}

/// An option that may be repeated, and takes one value each time.
inline void add_list(CLI::App& command, const std::string& name, std::vector<std::string>& values,
                     const std::string& type, const std::string& help) {
  command.add_option(name, values, help)->type_name(type)->allow_extra_args(false);
}

inline void add_count(CLI::App& command, Eigen::Index& count, const std::string& help) {
  command.add_option("-n,--draws", count, help + " (default " + std::to_string(count) + ")")
      ->type_name("N")
      ->transform(whole_number(1, 100'000'000));
}

inline void add_threads(CLI::App& command, int& threads) {
  command.add_option("--threads", threads, "Threads to use (default 0: all)")
      ->type_name("T")
      ->transform(whole_number(0, 1024));
}

inline void add_trials(CLI::App& command, bool& trials) {
  command.add_flag("--trials", trials,
                   "The rows of --given are independent repeats of one experiment");
}

/// main looks for it before MPI starts, so it has no variable.
inline void add_alone(CLI::App& command) {
  command.add_flag("--alone")->description(
      "Under an MPI launcher, do not share the job with other ranks");
}

}  // namespace condflow::cli
