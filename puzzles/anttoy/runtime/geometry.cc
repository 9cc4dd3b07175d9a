#include "puzzles/anttoy/runtime/geometry.h"

#include <cmath>
#include <functional>

namespace gpeval::anttoy {
namespace {

Vector Row(const Matrix& m, size_t row) { return {m[3 * row], m[3 * row + 1], m[3 * row + 2]}; }

}  // namespace

double Dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

Vector Cross(const Vector& a, const Vector& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

Quaternion Product(const Quaternion& a, const Quaternion& b) {
  return {a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
          a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
          a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
          a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0]};
}

Vector Product(const Matrix& m, const Vector& column) {
  return {Dot(Row(m, 0), column), Dot(Row(m, 1), column), Dot(Row(m, 2), column)};
}

Matrix Product(const Matrix& a, const Matrix& b) {
  const Matrix columns = Transposed(b);
  return FromRows(Product(columns, Row(a, 0)), Product(columns, Row(a, 1)), Product(columns, Row(a, 2)));
}

Matrix FromRows(const Vector& a, const Vector& b, const Vector& c) {
  return {a[0], a[1], a[2], b[0], b[1], b[2], c[0], c[1], c[2]};
}

Matrix Transposed(const Matrix& m) { return {m[0], m[3], m[6], m[1], m[4], m[7], m[2], m[5], m[8]}; }

double Determinant(const Matrix& m) { return Dot(Row(m, 0), Cross(Row(m, 1), Row(m, 2))); }

Matrix Inverse(const Matrix& m) {
  const Matrix cofactors =
      FromRows(Cross(Row(m, 1), Row(m, 2)), Cross(Row(m, 2), Row(m, 0)), Cross(Row(m, 0), Row(m, 1)));
  return Divided(Transposed(cofactors), Determinant(m));
}

Quaternion Inverse(const Quaternion& q) {
  return Divided(Conjugate(q), q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
}

Vector Rotated(const Vector& v, const Quaternion& q) {
  const Vector r = VectorPart(q);
  const Vector inner = Each(Cross(r, v), Each(v, [&](double part) { return part * q[0]; }), std::plus());
  return Each(v, Cross(Each(r, r, std::plus()), inner), std::plus());
}

Matrix ToMatrix(const Quaternion& q) {
  const auto [s, i, j, k] = q;
  return FromRows({1 - 2 * (j * j + k * k), 2 * (i * j - s * k), 2 * (i * k + s * j)},
                  {2 * (i * j + s * k), 1 - 2 * (i * i + k * k), 2 * (j * k - s * i)},
                  {2 * (i * k - s * j), 2 * (s * i + j * k), 1 - 2 * (i * i + j * j)});
}

Quaternion ToQuaternion(const Matrix& m) {
  const double s = 0.5 * std::sqrt(1 + m[0] + m[4] + m[8]);
  return QuaternionOf(s, Divided(Vector{m[7] - m[5], m[2] - m[6], m[3] - m[1]}, 4 * s));
}

}  // namespace gpeval::anttoy
