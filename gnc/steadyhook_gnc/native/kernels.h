/* The functions of `kernels.py`, as CasADi writes them. `layout.h` is generated from `layout.py`. */
#pragma once
#include <string.h>

#include "layout.h"

typedef int kernel(const double **arguments, double **results, int *, double *, int);
kernel kernel_slope, kernel_linear, kernel_filter_linear, kernel_filter_read;

static inline void call(kernel *function, const double *first, const double *second, double *out) {
  const double *arguments[] = {first, second};
  function(arguments, &out, 0, 0, 0);
}

/* One Runge-Kutta step, with the model and the command of a `Step`. `next` may be `state`. */
void advance(const double *state, const double *step, double duration, double *next);

static inline double dot(int count, const double *a, const double *b) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

static inline void add_scaled(int count, double scale, const double *restrict from, double *restrict to) {
  for (int i = 0; i < count; i++) to[i] += scale * from[i];
}

/* out = a b, where b and out are `width` wide. The Jacobians in `a` are mostly zeros.
 * It is inlined, so that the width is known, and a row's sum stays in registers as vectors of four. */
typedef double four __attribute__((vector_size(32), aligned(8), may_alias));
static inline __attribute__((always_inline)) void multiply(int rows, int inner, int width, const double *a,
                                                           int a_stride, const double *b, double *restrict out) {
  const int last = (width - 1) / 4; /* That vector ends with the row, so it may overlap the one before. */
  for (int i = 0; i < rows; i++, out += width) {
    four sum[(FILTER_SIZE + 3) / 4] = {0};
    for (int k = 0; k < inner; k++) {
      const double scale = a[i * a_stride + k];
      if (scale == 0) continue;
#pragma GCC unroll 16
      for (int j = 0; j <= last; j++) sum[j] += scale * *(const four *)(b + k * width + (j < last ? 4 * j : width - 4));
    }
#pragma GCC unroll 16
    for (int j = 0; j <= last; j++) *(four *)(out + (j < last ? 4 * j : width - 4)) = sum[j];
  }
}

/* With ẋ = J (x, c) for constants c, `whole` and `half` map (x, c) to x after the duration and after half of it.
 * Each is STATE_SIZE × width. It is the cubic series of the exponential, squared so many times. */
static inline __attribute__((always_inline)) void exponential(int width, const double *jacobian, double duration,
                                                              int squarings, double *half, double *whole) {
  enum { X = STATE_SIZE };
  const double step = duration / (1 << squarings);
  double second[X * FILTER_SIZE];
  multiply(X, X, width, jacobian, width, jacobian, second);
  multiply(X, X, width, jacobian, width, second, half);
  for (int i = 0; i < X * width; i++) whole[i] = step * (jacobian[i] + step / 2 * (second[i] + step / 3 * half[i]));
  for (int i = 0; i < X; i++) whole[i * width + i] += 1;
  while (squarings--) {
    memcpy(half, whole, X * width * sizeof *half);
    multiply(X, X, width, half, width, half, whole);
    for (int i = 0; i < X; i++) add_scaled(width - X, 1, half + i * width + X, whole + i * width + X);
  }
}
