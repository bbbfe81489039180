#pragma once

#include <array>
#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <system_error>

#include "condflow/io/atomic_file.hpp"
#include "condflow/io/check_model.hpp"
#include "condflow/io/model_fields.hpp"

// A model file: 8 bytes of signature, a 32-bit version, the body's 64-bit length, the body, and the
// CRC-32 of all that came before it.

namespace condflow::detail {

inline constexpr std::string_view model_signature = "CONDFLOW";
inline constexpr std::uint32_t model_version = 1;

inline void write_model(const Model& model, std::ostream& out) {
  Writer body;
  body(model);
  Writer file{std::string(model_signature)};
  file(model_version, body.bytes);
  file(crc32(file.bytes));
  out.write(file.bytes.data(), std::ssize(file.bytes));
}

inline void save_model(const Model& model, const std::filesystem::path& path) {
  write_atomically(path, [&](std::ostream& out) { write_model(model, out); });
}

/// Appends `count` bytes, a piece at a time: a damaged length must not cause a huge allocation.
inline bool read_bytes(std::istream& in, Index count, std::string& bytes) {
  std::array<char, 1U << 14U> piece{};
  for (; count > 0 && in; count -= in.gcount()) {
    in.read(piece.data(), std::min<Index>(count, std::ssize(piece)));
    bytes.append(piece.data(), static_cast<std::size_t>(in.gcount()));
  }
  return count == 0;
}

/// The body of a whole and undamaged file. `name` is for messages.
inline std::string read_model_body(std::istream& in, const std::string& name) {
  std::string bytes;
  read_bytes(in, std::ssize(model_signature), bytes);
  require(!bytes.empty(), name, " is empty");
  require(model_signature.starts_with(bytes), name, " is not a condflow model");
  std::uint32_t version = 0;
  Index length = 0;
  require(read_bytes(in, sizeof version + sizeof length, bytes), name, " is truncated");
  Reader(std::string_view(bytes).substr(model_signature.size()))(version, length);
  require(version <= model_version, name, " has format version ", version,
          ", which is newer than this release reads (", model_version, "): upgrade condflow");
  require(version > 0 && length >= 0, name, " is damaged: its header is not valid");

  const std::size_t header = bytes.size();
  std::string tail;
  std::uint32_t checksum = 0;
  require(read_bytes(in, length, bytes) && read_bytes(in, sizeof checksum, tail), name,
          " is truncated");
  Reader{tail}(checksum);
  require(checksum == crc32(bytes), name, " is damaged: its checksum does not match");
  return bytes.erase(0, header);
}

inline Model read_model(std::istream& in, const std::string& name) {
  const std::string body = read_model_body(in, name);
  try {
    Model model;
    Reader reader(body);
    reader(model);
    require(reader.at_end(), "it has bytes to spare");
    check_model(model);
    return model;
  } catch (const Error& error) {
    throw Error(sentence(name, " is damaged: ", error.what()));
  }
}

inline Model load_model(const std::filesystem::path& path) {
  std::error_code ignored;
  require(!std::filesystem::is_directory(path, ignored), path.string(),
          " is a folder, not a model");
  std::ifstream in(path, std::ios::binary);
  require(in.is_open(), "cannot read ", path.string(), ": ",
          std::generic_category().message(errno));
  return read_model(in, path.string());
}

}  // namespace condflow::detail
