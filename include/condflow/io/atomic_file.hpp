#pragma once

#include <cerrno>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <functional>
#include <string>
#include <system_error>

#include "condflow/error.hpp"
#include "condflow/io/system.hpp"

namespace condflow::detail {

/// `code` is an `errno`. Streams do not promise to set it, hence the fallback.
[[noreturn]] inline void throw_unwritable(const std::filesystem::path& path, int code) {
  throw Error("cannot write " + path.string() + ": " +
              std::generic_category().message(code != 0 ? code : EIO));
}

/// The file that a write to `path` replaces, at the end of any symbolic links. It need not exist.
/// Empty for what can only be written in place: a device, a pipe, or an open descriptor such as
/// /dev/stdout, even where that leads to a regular file.
inline std::filesystem::path replaceable_file(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  if (path.empty()) throw Error("cannot write a file with an empty name");
  std::error_code ignored;
  if (fs::is_directory(path, ignored) || !path.has_filename()) throw_unwritable(path, EISDIR);
  // A rename would replace a read-only file.
  if (const int code = write_refusal(path)) throw_unwritable(path, code);
  if (fs::is_other(path, ignored)) return {};

  constexpr int max_links = 40;
  fs::path file = fs::absolute(path, ignored);
  for (int link = 0; link < max_links; ++link) {
    const std::string folder = fs::canonical(file.parent_path(), ignored).generic_string();
    if (folder.starts_with("/proc/") || folder == "/dev/fd") return {};
    if (!fs::is_symlink(file, ignored)) return file;
    file = file.parent_path() / fs::read_symlink(file, ignored);
  }
  throw_unwritable(path, ELOOP);
}

/// A new hidden file in the folder of `neighbour`. It is removed unless it has been renamed.
class TemporaryFile {
 public:
  TemporaryFile(const std::filesystem::path& neighbour, const std::filesystem::path& shown) {
    // A name that is taken is passed over, so concurrent writers never share a file.
    auto number = std::chrono::steady_clock::now().time_since_epoch().count();
    for (;; ++number) {
      path_ = neighbour.parent_path() / (".condflow" + std::to_string(number) + ".tmp");
      const int code = create_new_file(path_);
      if (code == 0) return;
      if (code != EEXIST) throw_unwritable(shown, code);
    }
  }
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile() {
    std::error_code ignored;
    if (!path_.empty()) std::filesystem::remove(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  /// Returns an `errno`, or 0.
  int rename_to(const std::filesystem::path& file) {
    std::error_code error;
    std::filesystem::rename(path_, file, error);
    if (!error) path_.clear();
    return error.default_error_condition().value();
  }

 private:
  std::filesystem::path path_;
};

/// Appends to `file`. A failed write ends `write` at once, and is reported under the name `shown`.
inline void write_in_place(const std::filesystem::path& file, const std::filesystem::path& shown,
                           const std::function<void(std::ostream&)>& write) {
  errno = 0;
  std::ofstream out(file, std::ios::binary | std::ios::app);
  try {
    out.imbue(std::locale::classic());
    out.exceptions(std::ios::failbit | std::ios::badbit);
    write(out);
    out.close();
  } catch (const std::ios_base::failure&) {
    if (out) throw;  // Another stream failed.
    throw_unwritable(shown, errno);
  }
}

/// Throws the error that `write_atomically` would begin with, and leaves nothing behind.
inline void require_writable(const std::filesystem::path& path) {
  const std::filesystem::path file = replaceable_file(path);
  if (!file.empty()) const TemporaryFile trial(file, path);
}

/// Gives `path` the bytes that `write` produces, all or none: after an exception, a full disk or a
/// kill, the old file is whole. It keeps its permissions, and a symbolic link to it stays a link.
/// Devices and pipes are written in place.
inline void write_atomically(const std::filesystem::path& path,
                             const std::function<void(std::ostream&)>& write) {
  namespace fs = std::filesystem;
  const fs::path file = replaceable_file(path);
  if (file.empty()) {
    write_in_place(path, path, write);
    return;
  }
  TemporaryFile temporary(file, path);
  std::error_code ignored;  // Some file systems have no permissions.
  const fs::file_status old = fs::status(file, ignored);
  if (fs::exists(old)) {
    fs::permissions(temporary.path(), old.permissions() | fs::perms::owner_write, ignored);
  }
  write_in_place(temporary.path(), path, write);
  if (const int code = sync_file(temporary.path())) throw_unwritable(path, code);
  if (fs::exists(old)) fs::permissions(temporary.path(), old.permissions(), ignored);
  if (const int code = temporary.rename_to(file)) throw_unwritable(path, code);
  sync_folder(file.parent_path());
}

}  // namespace condflow::detail
