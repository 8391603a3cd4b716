#include "signals.h"

#include <string.h>

#include "kernels.h"

/* Follows the last sample with intervals that end at `ends` and have these means. */
void signal_write(signal_t *signal, int count, const double *ends, const double *means) {
  int width = signal->width;
  signal->extent = signal->count + count;
  for (int i = 0, knot = signal->count; i < count; i++, knot++) {
    double *row = signal->integral + knot * width, span = ends[i] - signal->times[knot - 1];
    signal->times[knot] = ends[i];
    for (int c = 0; c < width; c++) row[c] = row[c - width] + span * means[i * width + c];
  }
}

/* Each of `samples` is a time and then its values. `newest` is the sample before them, and becomes the last. */
void signal_append(signal_t *signal, int held, int count, const double *samples, double *newest) {
  int width = signal->width;
  for (const double *sample = samples; sample < samples + count * (width + 1); sample += width + 1) {
    if (!held)
      for (int c = 0; c < width; c++) newest[c] = (newest[c] + sample[c + 1]) / 2;
    signal_write(signal, 1, sample, newest);
    signal->count++;
    memcpy(newest, sample + 1, width * sizeof(double));
  }
}

/* The mean over each of `count` steps. */
void signal_means(const signal_t *signal, double start, double step, int count, double *out) {
  const double *times = signal->times;
  int width = signal->width, right = 1;
  if (!signal->extent) {
    memset(out, 0, count * width * sizeof(double));
    return;
  }
  for (int high = signal->extent - 1; right < high;) {
    int middle = (right + high) / 2;
    if (times[middle] < start) right = middle + 1;
    else high = middle;
  }
  double before[WIDEST] = {0};
  for (int i = 0; i <= count; i++) {
    double edge = start + i * step;
    while (right < signal->extent - 1 && times[right] < edge) right++;
    const double *left = signal->integral + (right - 1) * width;
    double share = (edge - times[right - 1]) / (times[right] - times[right - 1]);
    for (int c = 0; c < width; c++) {
      double integral = left[c] + share * (left[c + width] - left[c]);
      if (i) out[(i - 1) * width + c] = (integral - before[c]) / step;
      before[c] = integral;
    }
  }
}

/* Rows of `Deck`, from an IMU at `position` whose signal is its specific force, less gravity, and its angular rate.
 * Each is for the middle of its step, through a maximally flat low-pass filter on five means that are `width` long. */
void deck_motion(const signal_t *imu, const double *position, double start, double step, int count, double width,
                 double *out) {
  for (int i = 0; i < count; i++, out += DECK_SIZE) {
    double *force = out + DECK_SPECIFIC_FORCE, *omega = out + DECK_ANGULAR_RATE, *alpha = out + DECK_ANGULAR_ACCELERATION;
    double means[5][6], smooth[6];
    signal_means(imu, start + (i + 0.5) * step - 2.5 * width, width, 5, means[0]);
    for (int c = 0; c < 6; c++)
      smooth[c] = (10 * means[2][c] + 4 * (means[1][c] + means[3][c]) - means[0][c] - means[4][c]) / 16;
    for (int c = 0; c < 3; c++) omega[c] = smooth[3 + c], alpha[c] = (means[3][3 + c] - means[1][3 + c]) / (2 * width);
    for (int c = 0; c < 3; c++) {
      int j = (c + 1) % 3, k = (c + 2) % 3;
      double inwards = omega[c] * dot(3, omega, position) - position[c] * dot(3, omega, omega);
      force[c] = smooth[c] - (alpha[j] * position[k] - alpha[k] * position[j]) - inwards;
    }
    force[2] += GRAVITY;
  }
}
