#include <filesystem>
#include <fstream>
#include "support/catch.hpp"

#include "condflow/io/archive.hpp"
#include "support/problems.hpp"

using namespace problems;
using Catch::Contains;

namespace {

const std::string& small_model() {
  static const std::string bytes = [] {
    const auto [x, y] = two_modes(200);
    return bytes_of(Flow::fit(x, y, quick(8)));
  }();
  return bytes;
}

std::string with_fresh_checksum(const std::string& bytes) {
  condflow::detail::Writer file{bytes.substr(0, bytes.size() - 4)};
  file(condflow::detail::crc32(file.bytes));
  return file.bytes;
}

}  // namespace

TEST_CASE("a loaded flow is the saved one, in either scalar type") {
  const auto [x, y] = two_modes(200);
  const Flow flow = Flow::fit(x, y, quick(8));
  const Flow again = from_bytes(small_model());
  REQUIRE(again.info().steps > 0);
  CHECK(again.sample(one(1), 300, 2) == flow.sample(one(1), 300, 2));
  CHECK((bytes_of(again) == small_model()));
  const auto narrow = from_bytes<condflow::ConditionalFlow<float>>(small_model());
  CHECK(narrow.sample(one(1).cast<float>(), 300, 2)
            .cast<double>()
            .isApprox(flow.sample(one(1), 300, 2), 1e-4));
}

TEST_CASE("the checksum is the standard CRC-32") {
  CHECK(condflow::detail::crc32("123456789") == 0xcbf43926U);
}

TEST_CASE("a bad file is refused, with the reason") {
  std::string bytes = small_model();
  CHECK_THROWS_WITH(from_bytes(""), Contains("empty"));
  CHECK_THROWS_WITH(from_bytes("x,y\n1,2\n3,4\n"), Contains("not a condflow model"));
  CHECK_THROWS_WITH(Flow::load("no/such/model.cflow"), Contains("no/such/model.cflow"));
  for (std::size_t size = 1; size < bytes.size(); size += 1 + size / 4) {
    CHECK_THROWS_WITH(from_bytes(bytes.substr(0, size)), Contains("truncated"));
  }
  SECTION("damaged") {
    bytes[bytes.size() / 2] ^= 1;
    CHECK_THROWS_WITH(from_bytes(bytes), Contains("checksum"));
  }
  SECTION("newer") {
    bytes[8] = 5;
    CHECK_THROWS_WITH(from_bytes(bytes), Contains("newer"));
  }
  SECTION("with a huge length") {
    bytes[18] = 0x7f;
    CHECK_THROWS_WITH(from_bytes(bytes), Contains("truncated"));
  }
}

TEST_CASE("damage behind a valid checksum is refused or harmless") {
  Rng rng(1);
  int refused = 0;
  for (int trial = 0; trial < 600; ++trial) {
    std::string bytes = small_model();
    bytes[rng() % bytes.size()] = static_cast<char>(rng());
    try {
      const MatrixXd draws = from_bytes(with_fresh_checksum(bytes)).sample(one(1), 3, 1);
      CHECK(draws.rows() == 3);
    } catch (const condflow::Error&) {
      ++refused;
    }
  }
  CHECK(refused > 10);
}

// Never write these files again: every later release must open them as they are.
TEST_CASE("version 1 files give their recorded values") {
  const std::string name = GENERATE("network", "kernel", "soft_edges", "paper");
  const std::filesystem::path folder = std::filesystem::path(CONDFLOW_TEST_DATA) / "version_1";
  const Flow flow = Flow::load(folder / (name + ".cflow"));
  // Each line holds y, then a draw at seed 1, then its log-density.
  std::ifstream expected(folder / (name + ".txt"));
  VectorXd y(std::ssize(flow.info().data_names));
  int lines = 0;
  for (; expected >> y(0); ++lines) {
    for (Index k = 1; k < y.size(); ++k) expected >> y(k);
    const MatrixXd draw = flow.sample(y, 1, 1);
    VectorXd found(draw.size() + 1);
    found << draw.transpose(),
        name == "paper" ? flow.log_density(draw, y, log_normal) : flow.log_density(draw, y);
    for (const double value : found) {
      double recorded = 0;
      expected >> recorded;
      CHECK(value == Approx(recorded).margin(1e-4));
    }
  }
  CHECK(lines == 8);
}
