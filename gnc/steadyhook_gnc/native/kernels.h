/* The functions of `kernels.py`, as CasADi writes them. `layout.h` is generated from `layout.py`. */
#pragma once
#include <string.h>

#include "layout.h"

typedef int kernel(const double **arguments, double **results, int *, double *, int);
kernel kernel_advance, kernel_points, kernel_bottom_jacobian, kernel_safety, kernel_safety_gradient;
kernel kernel_funnel, kernel_filter_predict, kernel_filter_read;

static inline void call(kernel *function, const double *first, const double *second, double *out) {
  const double *arguments[] = {first, second};
  function(arguments, &out, 0, 0, 0);
}

/* The `Step` over a `Stage`'s interval. */
static inline void fill_step(double *step, const double *stage, const double *command) {
  memcpy(step + STEP_MODEL, stage + STAGE_MODEL, MODEL_SIZE * sizeof(double));
  memcpy(step + STEP_COMMAND, command, 3 * sizeof(double));
  step[STEP_DURATION] = stage[STAGE_DURATION];
}

static inline double dot(int count, const double *a, const double *b) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

static inline void add_scaled(int count, double scale, const double *restrict from, double *restrict to) {
  for (int i = 0; i < count; i++) to[i] += scale * from[i];
}
