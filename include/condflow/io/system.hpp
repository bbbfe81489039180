#pragma once

// All that the library asks of the operating system. An `int` result is an `errno`, or 0.

#include <fcntl.h>

#include <cerrno>
#include <filesystem>

#ifdef _WIN32
#include <io.h>
#include <share.h>
#include <sys/stat.h>
#else
#include <sys/file.h>
#include <unistd.h>
#endif

namespace condflow::detail {

/// A descriptor that is closed at the end of its life.
class OpenFile {
 public:
  explicit OpenFile(int descriptor) : descriptor_(descriptor), error_(descriptor < 0 ? errno : 0) {}
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile();

  [[nodiscard]] int descriptor() const { return descriptor_; }
  /// Why it could not be opened.
  [[nodiscard]] int error() const { return error_; }

 private:
  int descriptor_;
  int error_;
};

/// Holds a file, made if need be, against other processes. The system lets go however this one
/// ends. On a file system without locks it holds nothing.
class FileLock {
 public:
  explicit FileLock(const std::filesystem::path& path);

  /// Whether another process has it.
  [[nodiscard]] bool taken() const { return taken_; }
  [[nodiscard]] int error() const { return file_.error(); }

 private:
  OpenFile file_;
  bool taken_;
};

/// Whether the file's permissions forbid writing. One that does not exist forbids nothing.
inline int write_refusal(const std::filesystem::path& path);

/// Makes an empty file. It fails with EEXIST on a name that is taken.
inline int create_new_file(const std::filesystem::path& path);

/// Waits until the file's bytes are on the disk.
inline int sync_file(const std::filesystem::path& path);

/// Waits until the folder's names are, so that a rename survives a power cut. Many file systems
/// cannot do this, so a failure is no error.
inline void sync_folder(const std::filesystem::path& folder);

#ifdef _WIN32

inline OpenFile::~OpenFile() {
  if (descriptor_ >= 0) ::_close(descriptor_);
}

inline FileLock::FileLock(const std::filesystem::path& path)
    : file_(::_wsopen(path.c_str(), _O_RDWR | _O_CREAT | _O_NOINHERIT, _SH_DENYRW,
                      _S_IREAD | _S_IWRITE)),
      taken_(file_.error() == EACCES && std::filesystem::exists(path) && write_refusal(path) == 0) {
}

inline int write_refusal(const std::filesystem::path& path) {
  constexpr int for_writing = 2;
  return ::_waccess(path.c_str(), for_writing) != 0 && errno == EACCES ? EACCES : 0;
}

inline int create_new_file(const std::filesystem::path& path) {
  return OpenFile(::_wopen(path.c_str(), _O_WRONLY | _O_CREAT | _O_EXCL, _S_IREAD | _S_IWRITE))
      .error();
}

inline int sync_file(const std::filesystem::path& path) {
  const OpenFile file(::_wopen(path.c_str(), _O_WRONLY));
  return file.error() != 0 || ::_commit(file.descriptor()) == 0 ? file.error() : errno;
}

inline void sync_folder(const std::filesystem::path& /*folder*/) {}

#else

inline OpenFile::~OpenFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

inline FileLock::FileLock(const std::filesystem::path& path)
    : file_(::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)),
      taken_(::flock(file_.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {}

inline int write_refusal(const std::filesystem::path& path) {
  return ::access(path.c_str(), W_OK) != 0 && errno != ENOENT ? errno : 0;
}

inline int create_new_file(const std::filesystem::path& path) {
  return OpenFile(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)).error();
}

inline int sync_file(const std::filesystem::path& path) {
  const OpenFile file(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
  if (file.error() != 0) return file.error();
  return ::fsync(file.descriptor()) != 0 && errno != EINVAL ? errno : 0;  // EINVAL: no such notion
}

inline void sync_folder(const std::filesystem::path& folder) {
  const OpenFile file(::open(folder.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.error() == 0) ::fsync(file.descriptor());
}

#endif

}  // namespace condflow::detail
