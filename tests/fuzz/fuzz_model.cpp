// Any bytes must give a condflow::Error, or a model that can be used and saved again.

#include <boost/crc.hpp>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <sstream>
#include <string>

#include "condflow/condflow.hpp"
#include "condflow/diagnostics/posterior.hpp"
#include "condflow/infer.hpp"
#include "condflow/two_way.hpp"

namespace {

using Flow = condflow::ConditionalFlow<double>;
using TwoWay = condflow::TwoWayModel<double>;

void overwrite(std::string& bytes, std::size_t at, std::size_t count, std::uint64_t value) {
  for (std::size_t i = 0; i < count; ++i) bytes[at + i] = static_cast<char>(value >> (8 * i));
}

/// Corrects the body's length and the checksum, so that a mutation gets past them to the parser.
std::string repaired(std::string bytes) {
  constexpr std::size_t length_at = 12;
  constexpr std::size_t body_at = 20;
  if (bytes.size() < body_at + 4) return bytes;
  const std::size_t checksum_at = bytes.size() - 4;
  overwrite(bytes, length_at, 8, checksum_at - body_at);
  boost::crc_32_type crc;
  crc.process_bytes(bytes.data(), checksum_at);
  overwrite(bytes, checksum_at, 4, crc.checksum());
  return bytes;
}

template <std::copyable Model>
std::optional<Model> load(const std::string& bytes) {
  std::istringstream in(bytes);
  try {
    return Model::load(in);
  } catch (const condflow::Error&) {
    return std::nullopt;
  }
}

void query(const Flow& flow, const Eigen::VectorXd& observed) {
  if (flow.log_density(flow.sample(observed, 2, 1), observed).size() != 2) std::abort();
}

/// This evaluates every part, without the time that the sampler would take.
void query(const TwoWay& model, const Eigen::VectorXd& observed) {
  const Eigen::MatrixXd x = model.prior().sample(2, 1);
  if (model.unnormalised_log_density(x, observed.transpose()).size() != 2) std::abort();
}

/// Two rows of ones, as far as the sampler's first look at its progress.
void query(const condflow::StudyModel& model, const Eigen::VectorXd& /*observed*/) {
  condflow::Study study = model.shape();
  study.table.setOnes(2, study.table.cols());
  (void)model.sample(study, 1, 1, [](double /*done*/) { return false; });
}

template <std::copyable Model>
void check(const std::string& bytes) {
  load<Model>(bytes);
  const std::optional<Model> model = load<Model>(repaired(bytes));
  if (!model) return;
  try {
    query(*model, Eigen::VectorXd::Ones(std::ssize(model->info().data_names)));
  } catch (const condflow::Error&) {
    // The paper's direction has no density, and absurd coefficients may give no finite draws.
  }
  std::ostringstream out;
  model->save(out);
  if (!load<Model>(out.str())) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  check<Flow>(bytes);
  check<TwoWay>(bytes);
  check<condflow::StudyModel>(bytes);
  return 0;
}
