#include "support/catch.hpp"

#include "condflow/detail/product.hpp"
#include "condflow/detail/random.hpp"

using namespace condflow::detail;

TEMPLATE_TEST_CASE("products agree with Eigen's at every remainder of their blocks", "", float,
                   double) {
  using Matrix = Eigen::MatrixX<TestType>;
  condflow::Rng rng(1);
  for (int trial = 0; trial < 300; ++trial) {
    const Index rows = random_index(70, rng);
    const Index inner = random_index(20, rng);
    const Index columns = random_index(15, rng);
    const Matrix padded = normal_matrix<TestType>(rows + 3, inner, rng);
    const auto a = rows_of(padded, 2, rows);
    const Matrix b = normal_matrix<TestType>(inner, columns, rng);
    Matrix expected = Matrix::Zero(rows, columns);
    if (inner > 0 && expected.size() > 0) expected = matrix_of<TestType>(a).lazyProduct(b);
    const auto agrees = [](const Matrix& found, const Matrix& exact) {
      return (found - exact).norm() <=
             500 * std::numeric_limits<TestType>::epsilon() * (1 + exact.norm());
    };
    const Matrix flipped = transposed(matrix_of<TestType>(a));
    CHECK(agrees(product<TestType>(a, b), expected));
    CHECK(agrees(product_with_transpose<TestType>(a, transposed(b)), expected));
    CHECK(agrees(cross_product<TestType>(flipped, b), expected));
    CHECK(agrees(gram_matrix<TestType>(a), product<TestType>(flipped, a)));
  }
}

TEMPLATE_TEST_CASE("a tile's exp is as exact as its argument", "", float, double) {
  const double reach = sizeof(TestType) == 4 ? 80 : 700;
  condflow::Rng rng(2);
  for (int trial = 0; trial < 200; ++trial) {
    Tile<TestType> x;
    for (Index i = 0; i < x.size; ++i) x.set(i, TestType(reach * std::pow(rng.uniform(-1, 1), 5)));
    const Tile<TestType> found = x.exp();
    for (Index i = 0; i < x.size; ++i) {
      CHECK(std::abs(found[i] / std::exp(x[i]) - 1) <=
            (3 + std::abs(x[i])) * std::numeric_limits<TestType>::epsilon());
    }
  }
}

TEST_CASE("a partial tile touches only its own numbers") {
  std::vector<float> values{1, 2, 3, 4};
  const Tile<float> tile = Tile<float>::load(values.data(), 3);
  CHECK(tile[lanes<float> - 1] == 3);
  CHECK((tile * live_lanes<float>(3)).sum() == 6);
  (-tile).store(values.data(), 2);
  CHECK(values == std::vector<float>{-1, -2, 3, 4});
}
