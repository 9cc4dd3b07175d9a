#pragma once

#include <array>
#include <cstddef>

// The order of each sum is part of the language, since it decides the rounding.
namespace gpeval::anttoy {

using Vector = std::array<double, 3>;
using Quaternion = std::array<double, 4>;  // s, i, j, k
using Matrix = std::array<double, 9>;      // row by row

template <size_t N, typename Change>
std::array<double, N> Each(std::array<double, N> parts, Change change) {
  for (double& part : parts) part = change(part);
  return parts;
}

template <size_t N, typename Combine>
std::array<double, N> Each(std::array<double, N> left, const std::array<double, N>& right, Combine combine) {
  for (size_t i = 0; i < N; ++i) left[i] = combine(left[i], right[i]);
  return left;
}

template <size_t N>
std::array<double, N> Divided(const std::array<double, N>& parts, double divisor) {
  return Each(parts, [&](double part) { return part / divisor; });
}

inline Vector VectorPart(const Quaternion& q) { return {q[1], q[2], q[3]}; }
inline Quaternion QuaternionOf(double s, const Vector& v) { return {s, v[0], v[1], v[2]}; }
inline Quaternion Conjugate(const Quaternion& q) { return {q[0], -q[1], -q[2], -q[3]}; }

double Dot(const Vector& a, const Vector& b);
Vector Cross(const Vector& a, const Vector& b);
Quaternion Product(const Quaternion& a, const Quaternion& b);
Matrix Product(const Matrix& a, const Matrix& b);
Vector Product(const Matrix& m, const Vector& column);
Matrix FromRows(const Vector& a, const Vector& b, const Vector& c);
Matrix Transposed(const Matrix& m);
double Determinant(const Matrix& m);
Matrix Inverse(const Matrix& m);
Quaternion Inverse(const Quaternion& q);
Vector Rotated(const Vector& v, const Quaternion& q);
Matrix ToMatrix(const Quaternion& q);
Quaternion ToQuaternion(const Matrix& m);

}  // namespace gpeval::anttoy
