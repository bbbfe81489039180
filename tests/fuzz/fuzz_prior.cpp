// Any text must give a condflow::Error that names its source, or a prior with usable draws whose
// own text gives it again.

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/prior.hpp"

namespace {

using condflow::Prior;

void require(bool condition) {
  if (!condition) std::abort();
}

std::optional<Prior> parse(std::string_view text, const std::vector<std::string>& columns) {
  try {
    return Prior::parse(text, columns, "input");
  } catch (const condflow::Error& error) {
    require(std::string_view(error.what()).starts_with("input"));
    return std::nullopt;
  }
}

void check(std::string_view text, const std::vector<std::string>& columns) {
  const std::optional<Prior> prior = parse(text, columns);
  if (!prior) return;
  const Eigen::MatrixXd draws = prior->sample(4, 1);
  require(draws.allFinite() && prior->log_density(draws).allFinite());
  for (Eigen::Index j = 0; j < prior->size(); ++j) {
    const condflow::Bounds bounds = prior->support().bounds[static_cast<std::size_t>(j)];
    require(draws.col(j).minCoeff() >= bounds.lower && draws.col(j).maxCoeff() <= bounds.upper);
  }
  const Prior again = Prior::parse(prior->text(), prior->names());
  require(again.names() == prior->names() && again.text() == prior->text());
  require(again.sample(4, 1) == draws);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  check(text, {});
  check(text,
        {"c", "b", "a", "theta_1", "theta_2", "S[1,2]", "w[1:2]", "w[1]", "an \"odd\" name*"});
  return 0;
}
