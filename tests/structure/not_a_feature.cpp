// Must fail to compile, with a message that a user can read.
#include "condflow/condflow.hpp"

struct Empty {};

int main() {
  const Eigen::MatrixXd table = Eigen::MatrixXd::Zero(100, 1);
  return static_cast<int>(condflow::ConditionalFlow<double, Empty>::fit(table, table).info().steps);
}
