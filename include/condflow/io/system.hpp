#pragma once

// All that the library asks of the operating system. An `int` result is an `errno`, or 0.

#include <fcntl.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <limits>
#include <mutex>
#include <optional>
#include <set>
#include <string>

#ifdef _WIN32
#include <io.h>
#include <share.h>
#include <sys/stat.h>
#else
#include <sys/resource.h>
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

/// Holds a file, made if need be, against all others. The system lets go however this process ends,
/// and a forked child has no part in it. On a file system without locks it holds nothing.
class FileLock {
 public:
  explicit FileLock(const std::filesystem::path& path);
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

  /// Whether another has it.
  [[nodiscard]] bool taken() const { return taken_; }
  [[nodiscard]] int error() const { return file_ ? file_->error() : 0; }

 private:
  std::optional<OpenFile> file_;
  std::string key_;  // among this process's locks
  bool taken_ = false;
};

/// The bytes that this process may use. Infinite if that is not known.
inline double usable_memory();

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

inline FileLock::FileLock(const std::filesystem::path& path) {
  file_.emplace(
      ::_wsopen(path.c_str(), _O_RDWR | _O_CREAT | _O_NOINHERIT, _SH_DENYRW, _S_IREAD | _S_IWRITE));
  taken_ = file_->error() == EACCES && std::filesystem::exists(path) && write_refusal(path) == 0;
}

inline FileLock::~FileLock() = default;

inline double usable_memory() { return std::numeric_limits<double>::infinity(); }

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

/// A lock of fcntl's belongs to its process, and that is why no child inherits it. But it does not
/// keep that process itself out, and ends when any descriptor of the file is closed. So the process
/// lists its locks, and never opens such a file twice.
struct OwnLocks {
  std::mutex mutex;
  std::set<std::string> keys;

  static OwnLocks& get() {
    static OwnLocks locks;
    return locks;
  }
};

inline FileLock::FileLock(const std::filesystem::path& path) {
  std::error_code ignored;
  const std::string key =
      std::to_string(::getpid()) + ' ' + std::filesystem::weakly_canonical(path, ignored).string();
  const std::scoped_lock guard(OwnLocks::get().mutex);
  taken_ = !OwnLocks::get().keys.insert(key).second;
  if (taken_) return;
  key_ = key;
  file_.emplace(::open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
  struct flock whole = {};
  whole.l_type = F_WRLCK;
  taken_ =
      ::fcntl(file_->descriptor(), F_SETLK, &whole) != 0 && (errno == EAGAIN || errno == EACCES);
}

inline FileLock::~FileLock() {
  const std::scoped_lock guard(OwnLocks::get().mutex);
  file_.reset();
  OwnLocks::get().keys.erase(key_);
}

/// The least of the machine's memory, the limits of `ulimit`, and that of a container.
inline double usable_memory() {
  const long pages = ::sysconf(_SC_PHYS_PAGES);
  double bytes = pages > 0
                     ? static_cast<double>(pages) * static_cast<double>(::sysconf(_SC_PAGESIZE))
                     : std::numeric_limits<double>::infinity();
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (::getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  unsigned long long contained = 0;
  if (std::ifstream("/sys/fs/cgroup/memory.max") >> contained) {
    bytes = std::min(bytes, static_cast<double>(contained));
  }
  return bytes;
}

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
