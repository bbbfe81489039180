#include "condflow/io/atomic_file.hpp"

#include <sys/stat.h>

#include <random>
#include <thread>

#include "tables.hpp"

namespace condflow::cli::testing {
namespace {

namespace fs = std::filesystem;

struct ScratchFolder {
  ScratchFolder() { fs::create_directory(folder); }
  ~ScratchFolder() { fs::remove_all(folder); }

  [[nodiscard]] auto entries() const { return std::distance(fs::directory_iterator(folder), {}); }

  static void write(const fs::path& path, const std::string& text) {
    detail::write_atomically(path, [&](std::ostream& out) { out << text; });
  }

  static std::string read(const fs::path& path) {
    std::string text;
    std::ifstream(path) >> text;
    return text;
  }

  fs::path folder =
      fs::temp_directory_path() / ("condflow-" + std::to_string(std::random_device()()));
  fs::path file = folder / "file";
};

}  // namespace

TEST_CASE_METHOD(ScratchFolder, "the old file stays whole until the new one is") {
  write(file, "old");
  const auto fail_halfway = [this](std::ostream& out) {
    out << "half" << std::flush;
    CHECK(read(file) == "old");
    throw Error("failed");
  };
  CHECK_THROWS_WITH(detail::write_atomically(file, fail_halfway), "failed");
  CHECK(read(file) == "old");
  CHECK(entries() == 1);
}

TEST_CASE_METHOD(ScratchFolder, "a link stays a link, and its file keeps its permissions") {
  fs::create_symlink("file", folder / "link");
  write(folder / "link", "old");
  const auto for_owner = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(file, for_owner);
  write(folder / "link", "new");
  CHECK(fs::is_symlink(folder / "link"));
  CHECK(read(file) == "new");
  CHECK(fs::status(file).permissions() == for_owner);
}

TEST_CASE_METHOD(ScratchFolder, "a pipe is written in place") {
  REQUIRE(mkfifo(file.c_str(), 0600) == 0);
  detail::require_writable(file);  // Opening it would wait for a reader.
  std::string received;
  std::thread reader([&] { received = read(file); });
  write(file, "text");
  reader.join();
  CHECK(received == "text");
  CHECK(fs::is_fifo(file));
}

TEST_CASE_METHOD(ScratchFolder, "an unwritable path is named, and asking leaves nothing behind") {
  detail::require_writable(file);
  CHECK(entries() == 0);
  fs::create_symlink("loop", folder / "loop");
  for (const fs::path& path : {folder, folder / "absent" / "file", folder / "loop"}) {
    CHECK_THROWS_WITH(detail::require_writable(path), Contains("cannot write " + path.string()));
  }
}

}  // namespace condflow::cli::testing
