#include <stdexcept>
#include <vector>
#include "support/catch.hpp"

#include "condflow/fit/table/table.hpp"
#include "ranks.hpp"

TEST_CASE("the ranks simulate the rows of one process, and count all failures") {
  const auto fragile = [](const Eigen::VectorXd& x, condflow::Rng& rng) {
    if (x[0] > 1.5) throw std::runtime_error("too large");
    return ranks::simulator(x, rng);
  };
  const Eigen::Index runs = GENERATE(1, 2, 301);  // some leave a rank without a run
  const auto alone = condflow::simulate(ranks::prior, fragile, runs, 5);
  const auto own = condflow::mpi::simulate(MPI_COMM_WORLD, ranks::prior, fragile, runs, 5);
  CHECK(own.x.rows() <= runs / ranks::world().size() + 1);
  CHECK(condflow::detail::team_stack(ranks::world(), own.x) == alone.x);
  CHECK(condflow::detail::team_stack(ranks::world(), own.y) == alone.y);
  CHECK(own.failed == alone.failed);
  CHECK(own.first_failure == alone.first_failure);
  CHECK(own.failed >= runs / 30);  // about one run in 15 fails
}

TEST_CASE("runs of other lengths on one rank are an error on all") {
  if (ranks::world().size() == 1) return;
  const std::size_t length = ranks::is_last() ? 3 : 2;
  const auto ragged = [&](const Eigen::VectorXd&, condflow::Rng&) {
    return std::vector<double>(length);
  };
  CHECK_THROWS_WITH(condflow::mpi::simulate(MPI_COMM_WORLD, ranks::prior, ragged, 30, 1),
                    Catch::Contains("3 data values"));
}

TEST_CASE("an exception on one rank is thrown on all") {
  const auto read_input = [] {
    if (ranks::is_last()) throw std::runtime_error("cannot read part 7");
  };
  CHECK_THROWS_WITH(condflow::mpi::together(MPI_COMM_WORLD, read_input), "cannot read part 7");
  CHECK_NOTHROW(condflow::mpi::together(MPI_COMM_WORLD, [] {}));
}

TEST_CASE("the ranks' shares follow one another, and cover the rows") {
  const condflow::mpi::Share own = condflow::mpi::share(MPI_COMM_WORLD, 101);
  const condflow::detail::Share counted(ranks::world(), own.count);
  CHECK(own.first == counted.first);
  CHECK(counted.total == 101);
}
