#pragma once

#include <array>
#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <system_error>

#include "condflow/detail/callback.hpp"
#include "condflow/io/atomic_file.hpp"
#include "condflow/io/check_model.hpp"
#include "condflow/io/model_fields.hpp"

// A model file: 8 bytes of signature, a 32-bit version, the body's 64-bit length, the body, and the
// CRC-32 of all that came before it. From version 2 the body begins with the kind of model.

namespace condflow::detail {

inline constexpr std::string_view model_signature = "CONDFLOW";

enum class ModelKind : std::uint8_t { flow, two_way, study };

/// Wraps a body that begins with its kind.
inline void write_model_file(const Writer& body, std::ostream& out) {
  Writer file{std::string(model_signature)};
  file(model_version, body.bytes);
  file(crc32(file.bytes));
  out.write(file.bytes.data(), std::ssize(file.bytes));
}

inline void write_model(const Model& model, std::ostream& out) {
  Writer body;
  body(ModelKind::flow, model);
  write_model_file(body, out);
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

/// A whole and undamaged file, whose record has not been read yet.
struct ModelFile {
  std::string name;  ///< For messages.
  std::uint32_t version = model_version;
  ModelKind kind = ModelKind::flow;
  std::string record;

  /// Calls `read`, which must check what it takes.
  void parse_start(Callback<Reader&> read) const {
    try {
      Reader reader(record, version);
      read(reader);
    } catch (const Error& error) {
      throw Error(sentence(name, " is damaged: ", error.what()));
    }
  }

  /// The same, where it must take all of the record.
  void parse(Callback<Reader&> read) const {
    parse_start([&](Reader& reader) {
      read(reader);
      require(reader.at_end(), "it has bytes to spare");
    });
  }
};

inline ModelFile read_model_file(std::istream& in, const std::string& name) {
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
  if (version == 1) return {name, version, ModelKind::flow, bytes.erase(0, header)};
  const auto kind = static_cast<ModelKind>(bytes[header]);
  require(length > 0 && kind <= ModelKind::study, name, " is damaged: its kind is not valid");
  return {name, version, kind, bytes.erase(0, header + 1)};
}

inline ModelFile read_model_file(const std::filesystem::path& path) {
  std::error_code ignored;
  require(!std::filesystem::is_directory(path, ignored), path.string(),
          " is a folder, not a model");
  std::ifstream in(path, std::ios::binary);
  require(in.is_open(), "cannot read ", path.string(), ": ",
          std::generic_category().message(errno));
  return read_model_file(in, path.string());
}

inline Model flow_in(const ModelFile& file) {
  require(file.kind != ModelKind::study, file.name,
          " holds the model of a study, not a single flow: open it as a StudyModel");
  require(file.kind == ModelKind::flow, file.name,
          " holds a two-way model, not a single flow: open it as a TwoWayModel");
  Model model;
  file.parse([&](Reader& reader) {
    reader(model);
    check_model(model);
  });
  return model;
}

inline Model read_model(std::istream& in, const std::string& name) {
  return flow_in(read_model_file(in, name));
}

}  // namespace condflow::detail
