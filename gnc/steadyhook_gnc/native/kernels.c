#include "kernels.h"

/* Applies a kernel to each row. A stride of 0 gives every row the same argument. */
void map_rows(kernel *function, int rows, const double *first, int first_stride, const double *second,
              int second_stride, double *out, int out_stride) {
  for (int row = 0; row < rows; row++)
    call(function, first + row * first_stride, second + row * second_stride, out + row * out_stride);
}

void advance(const double *state, const double *step, double duration, double *next) {
  static const double ahead[] = {0.5, 0.5, 1, 0}, share[] = {1. / 6, 1. / 3, 1. / 3, 1. / 6};
  double at[STATE_SIZE], slope[STATE_SIZE], sum[STATE_SIZE];
  memcpy(at, state, sizeof at), memcpy(sum, state, sizeof sum);
  for (int k = 0; k < 4; k++) {
    call(kernel_slope, at, step, slope);
    add_scaled(STATE_SIZE, share[k] * duration, slope, sum);
    for (int i = 0; i < STATE_SIZE; i++) at[i] = state[i] + ahead[k] * duration * slope[i];
  }
  memcpy(next, sum, sizeof sum);
}

/* Fills in the states that follow the first. An interval takes two steps, as it does in the filter. */
void roll_out(int count, const double *steps, double *states) {
  for (; count--; steps += STEP_SIZE, states += STATE_SIZE) {
    advance(states, steps, steps[STEP_DURATION] / 2, states + STATE_SIZE);
    advance(states + STATE_SIZE, steps, steps[STEP_DURATION] / 2, states + STATE_SIZE);
  }
}

void discretise(int count, const double *states, const double *steps, double *jacobians) {
  enum { WIDTH = STATE_SIZE + DRIVES, SIZE = STATE_SIZE * WIDTH };
  for (double slope[SIZE], half[SIZE]; count--; states += STATE_SIZE, steps += STEP_SIZE, jacobians += SIZE) {
    call(kernel_linear, states, steps, slope);
    exponential(WIDTH, slope, steps[STEP_DURATION], 3, half, jacobians);
  }
}
