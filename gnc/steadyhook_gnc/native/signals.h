/* The arithmetic of `estimation/signal.py`, which owns the memory. */
#pragma once

enum { WIDEST = 6 };

typedef struct {
  double *times, *integral; /* One row of the running integral for each knot. */
  int width, count, extent; /* Knots that come from samples, and those with the knots of the guess. */
} signal_t;

void signal_means(const signal_t *signal, double start, double step, int count, double *out);
void deck_motion(const signal_t *imu, const double *position, double start, double step, int count, double width,
                 double *out);
