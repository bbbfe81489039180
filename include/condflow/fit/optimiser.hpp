#pragma once
#include <cmath>
#include "condflow/detail/product.hpp"
namespace condflow::detail {
class LayerOptimiser {
 public:
  LayerOptimiser(Index rows, Index columns, int kind)
      : kind_(kind),
        momentum_(MatrixXf::Zero(rows, columns)),
        variance_(momentum_),
        left_(MatrixXf::Zero(rows, rows)),
        right_(MatrixXf::Zero(columns, columns)),
        ql_(MatrixXf::Identity(rows, rows)),
        qr_(MatrixXf::Identity(columns, columns)) {}
  static void refresh(const MatrixXf& s, MatrixXf& q) {
    MatrixXf a = s;
    a.diagonal().array() += 1e-5F * s.diagonal().mean() + 1e-20F;
    q = product<float>(a, q);
    for (Index k = 0; k < q.cols(); ++k) {
      q.col(k).normalize();
      for (Index l = k + 1; l < q.cols(); ++l) q.col(l) -= q.col(k).dot(q.col(l)) * q.col(k);
    }
  }
  MatrixXf direction(const MatrixXf& g) {
    ++t_;
    const float b1 = 0.9F, b2 = 0.99F;
    const float c = std::sqrt(1 - std::pow(b2, float(t_))) / (1 - std::pow(b1, float(t_)));
    momentum_ = b1 * momentum_ + (1 - b1) * g;
    if (kind_ == 0) {
      variance_ = b2 * variance_ + (1 - b2) * g.cwiseAbs2();
      return c * momentum_.array() / (variance_.array().sqrt() + 1e-12F);
    }
    if (kind_ == 1) {
      MatrixXf x = b1 * momentum_ + (1 - b1) * g;
      const bool wide = x.cols() > x.rows();
      if (wide) x.transposeInPlace();
      x /= x.norm() + 1e-20F;
      for (int i = 0; i < 5; ++i) {
        const MatrixXf a = cross_product<float>(x, x);
        MatrixXf b = 2.0315F * product<float>(a, a) - 4.775F * a;
        b.diagonal().array() += 3.4445F;
        x = product<float>(x, b);
      }
      x *= 0.25F * std::sqrt(float(x.rows()));
      if (wide) x.transposeInPlace();
      return x;
    }
    const bool two = kind_ == 2;
    if (t_ % 2 == 1 || t_ < 10) {
      left_ = 0.95F * left_ + 0.05F * (g * g.transpose());
      if (two) right_ = 0.95F * right_ + 0.05F * cross_product<float>(g, g);
    }
    if (t_ % 20 == 2) {
      refresh(left_, ql_);
      if (two) refresh(right_, qr_);
    }
    MatrixXf gr = cross_product<float>(ql_, g), mr = cross_product<float>(ql_, momentum_);
    if (two) {
      gr = product<float>(gr, qr_);
      mr = product<float>(mr, qr_);
    }
    variance_ = b2 * variance_ + (1 - b2) * gr.cwiseAbs2();
    mr = (c * mr.array() / (variance_.array().sqrt() + 1e-12F)).max(-2.F).min(2.F);
    if (two) mr = mr * qr_.transpose();
    return product<float>(ql_, mr);
  }

 private:
  int kind_;
  int t_ = 0;
  MatrixXf momentum_, variance_, left_, right_, ql_, qr_;
};
}  // namespace condflow::detail
