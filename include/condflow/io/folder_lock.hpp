#pragma once

#include <cerrno>
#include <filesystem>

#if __has_include(<sys/file.h>) && __has_include(<unistd.h>) && !defined(_WIN32)
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>
#define CONDFLOW_HAS_FLOCK
#endif

#include "condflow/detail/messages.hpp"
#include "condflow/io/atomic_file.hpp"

namespace condflow::detail {

/// Keeps other processes out of a folder. The system lifts it however this one ends. Where the
/// system or the file system has no locks, it does nothing.
class FolderLock {
 public:
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

#ifdef CONDFLOW_HAS_FLOCK
  explicit FolderLock(const std::filesystem::path& folder)
      : descriptor_(::open((folder / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666)) {
    if (descriptor_ < 0) throw_unwritable(folder / "lock", errno);
    if (::flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) return;
    ::close(descriptor_);
    throw Error(sentence("another process is using the work folder ", folder.string(),
                         ": wait for it to end, or name another folder"));
  }

  ~FolderLock() { ::close(descriptor_); }

 private:
  int descriptor_;
#else
  explicit FolderLock(const std::filesystem::path& /*folder*/) {}
#endif
};

}  // namespace condflow::detail
