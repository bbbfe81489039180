#pragma once

// The files that harness.py writes for the timed programs: the numbers of rows and columns as
// 64-bit integers, then the doubles column by column, all in this machine's byte order.

#include <Eigen/Core>
#include <array>
#include <concepts>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <stdexcept>

namespace bench {

class MatrixFile {
 public:
  explicit MatrixFile(const std::filesystem::path& path) : file_(path, std::ios::binary) {
    if (!file_.read(reinterpret_cast<char*>(shape_.data()), sizeof shape_)) {
      throw std::runtime_error("cannot read " + path.string());
    }
    file_.exceptions(std::ios::failbit);
  }

  [[nodiscard]] Eigen::Index rows() const { return shape_[0]; }

  /// Reads by columns, so that no second copy inflates the peak memory.
  template <std::floating_point Scalar = double>
  Eigen::MatrixX<Scalar> read(Eigen::Index first, Eigen::Index count) {
    constexpr auto width = std::streamsize{sizeof(double)};
    Eigen::MatrixX<Scalar> matrix(count, shape_[1]);
    Eigen::VectorXd column(count);
    for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
      file_.seekg(std::streamoff{sizeof shape_} + (j * rows() + first) * width);
      file_.read(reinterpret_cast<char*>(column.data()), count * width);
      matrix.col(j) = column.cast<Scalar>();
    }
    return matrix;
  }

  template <std::floating_point Scalar = double>
  Eigen::MatrixX<Scalar> read() {
    return read<Scalar>(0, rows());
  }

 private:
  std::ifstream file_;
  std::array<std::int64_t, 2> shape_{};
};

inline void write_matrix(const std::filesystem::path& path, const Eigen::MatrixXd& matrix) {
  std::ofstream file(path, std::ios::binary);
  file.exceptions(std::ios::failbit | std::ios::badbit);
  const std::array<std::int64_t, 2> shape{matrix.rows(), matrix.cols()};
  file.write(reinterpret_cast<const char*>(shape.data()), sizeof shape);
  file.write(reinterpret_cast<const char*>(matrix.data()),
             matrix.size() * std::streamsize{sizeof(double)});
}

}  // namespace bench
