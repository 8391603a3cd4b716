/* The extended Kalman filter's steps, on rows of `Instant`. `estimation/kalman.py` has their tuning. */
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "signals.h"

enum { X = STATE_SIZE, F = FILTER_SIZE, D = DISTURBANCE_SIZE, R = READING_SIZE, POSE = R - READING_POSE };
enum { MOST_STEPS = 10000 }; /* Of one prediction: far beyond any dead time. */

/* `_Sources` in `estimation/kalman.py`. */
typedef struct {
  const double *tuning;
  const signal_t *imu, *boom_rates, *effective, *intended;
  double gyros_until, sent_until; /* After `sent_until`, a drive gets what the controller meant it to. */
} sources_t;

/* The speed that one drive is making for, as a mean over a time. */
static double command(const sources_t *sources, int axis, double start, double duration) {
  double late = sources->tuning[TUNING_DEAD_TIMES + axis], sent[DRIVES] = {0}, meant[DRIVES] = {0};
  double share = fmin(fmax((sources->sent_until + late - start) / duration, 0), 1);
  share = share < 1e-3 ? 0 : share > 1 - 1e-3 ? 1 : share;
  if (share > 0) signal_means(sources->effective, start - late, share * duration, 1, sent);
  start += share * duration - sources->tuning[TUNING_COMMON_DEAD_TIME];
  if (share < 1) signal_means(sources->intended, start, (1 - share) * duration, 1, meant);
  return share * sent[axis] + (1 - share) * meant[axis];
}

/* A `Timing` from the mean inputs over a time, for drives that start it at the speeds in `mean`. */
static void inputs(const sources_t *sources, const double *mean, double start, double duration, double *timing) {
  const double *tuning = sources->tuning;
  memcpy(timing + STEP_MODEL, tuning + TUNING_MODEL, MODEL_SIZE * sizeof(double));
  deck_motion(sources->imu, tuning + TUNING_IMU_POSITION, start, duration, 1, tuning[TUNING_SMOOTHING], timing + MODEL_DECK);
  memset(timing + STEP_COMMAND, 0, DRIVES * sizeof(double));
  for (int axis = 0; axis < USED_DRIVES; axis++) {
    double rate = mean[STATE_JOINT_RATES + axis], lead = command(sources, axis, start, duration) - rate;
    double most = tuning[TUNING_ACCELERATIONS + axis] * duration / -expm1(-duration / timing[MODEL_LAGS + axis]);
    timing[STEP_COMMAND + axis] = rate + fmin(fmax(lead, -most), most);
  }
  timing[STEP_DURATION] = duration;
  signal_means(sources->boom_rates, start, duration, 1, timing + TIMING_BOOM_GYRO);
}

/* Below the state's rows the transition is diagonal. */
static void predict(const double *tuning, double *step, const double *before, const double *doubts, double *instant) {
  struct { double believed[MODEL_SIZE], slope[X][F], push[X][D]; } model;
  const double duration = step[STEP_DURATION], (*prior)[F] = (const void *)(before + INSTANT_COVARIANCE);
  double *mean = instant + INSTANT_MEAN, (*covariance)[F] = (void *)(instant + INSTANT_COVARIANCE);
  double believed[STEP_SIZE], kept[F], half[X][F], transition[X][F], carried[X][F], turned[F][X], inner[X][X], spread[X][D];
  step[TIMING_LEARNING] = instant[INSTANT_LEARNING];
  call(kernel_filter_linear, before + INSTANT_MEAN, step, model.believed);
  memcpy(believed, step, sizeof believed), memcpy(believed + STEP_MODEL, model.believed, sizeof model.believed);
  advance(before + INSTANT_MEAN, believed, duration, mean);
  for (int j = X; j < F; j++) kept[j] = 1 - duration * tuning[TUNING_DECAY + j], mean[j] = kept[j] * before[INSTANT_MEAN + j];

  exponential(F, model.slope[0], duration, 2, half[0], transition[0]);
  /* Disturbances enter through the dynamics: a drive's error, say, moves the tip but not at once the payload. */
  multiply(X, X, D, half[0], F, model.push[0], spread[0]);
  for (int i = 0; i < X; i++)
    for (int d = 0; d < D; d++) spread[i][d] *= instant[INSTANT_DISTURBANCE + d] * (d < USED_DRIVES ? doubts[d] : 1);
  multiply(X, F, F, transition[0], F, prior[0], carried[0]);
  for (int j = 0; j < F; j++)
    for (int i = 0; i < X; i++) turned[j][i] = carried[i][j];
  multiply(X, F, X, transition[0], F, turned[0], inner[0]);

  for (int i = 0; i < F; i++) {
    for (int j = 0; j <= i; j++) {
      double value = i < X   ? inner[i][j] + duration * dot(D, spread[i], spread[j])
                     : j < X ? carried[j][i] * kept[i]
                             : prior[i][j] * kept[i] * kept[j];
      covariance[i][j] = covariance[j][i] = value;
    }
    covariance[i][i] += duration * instant[INSTANT_WANDER + i] + instant[INSTANT_UNSETTLED] * tuning[TUNING_DOUBT + i];
  }
}

/* Adds the readings' own noise. A drive's reading is blurred by how fast it changes within its stamp's error. */
static void add_noise(const double *tuning, const double *timing, const double *instant, double noise[R][R]) {
  for (int i = 0; i < R; i++) noise[i][i] += tuning[TUNING_VARIANCES + i];
  for (int axis = 0; axis < USED_DRIVES; axis++) {
    double rate = instant[INSTANT_MEAN + STATE_JOINT_RATES + axis];
    double acceleration = (timing[STEP_COMMAND + axis] - rate) / timing[MODEL_LAGS + axis];
    noise[READING_JOINTS + axis][READING_JOINTS + axis] += pow(rate * tuning[TUNING_JITTER], 2);
    noise[READING_JOINT_RATES + axis][READING_JOINT_RATES + axis] += pow(acceleration * tuning[TUNING_RATE_JITTER], 2);
  }
  for (int i = 0; i < POSE; i++)
    add_scaled(POSE, 1, instant + INSTANT_POSE_NOISE + i * POSE, &noise[READING_POSE + i][READING_POSE]);
}

static int plausible(const double *squares, int first, int end, double gate) {
  for (int i = first; i < end; i++)
    if (squares[i] > gate) return 0;
  return 1;
}

/* A quantity that is put back on its bound takes back with it all that was moved along with it. Clipped alone, it would
 * leave those to run off, since the same misfit would move them again in every step. */
static void keep_within(const double *low, const double *high, double covariance[F][F], double *mean) {
  for (int pass = 0; pass < 3; pass++)
    for (int j = 0; j < F; j++) {
      double beyond = mean[j] - fmin(fmax(mean[j], low[j]), high[j]);
      if (beyond != 0 && covariance[j][j] > 0) add_scaled(F, -beyond / covariance[j][j], covariance[j], mean);
    }
  for (int j = 0; j < F; j++) mean[j] = mean[j] < low[j] ? low[j] : mean[j] > high[j] ? high[j] : mean[j];
}

/* Takes in the readings that are not NaN, leaving out a pose that contradicts the prediction. A drive that does shows
 * the model to be wrong instead: given `doubts`, this then only says there how many times more noise would explain it. */
static int correct(const double *tuning, const double *timing, double *doubts, double *instant) {
  struct { double expected[R], slope[R][F]; } model;
  double *mean = instant + INSTANT_MEAN, (*covariance)[F] = (void *)(instant + INSTANT_COVARIANCE);
  double cross[R][F], spread[R][R], innovation[R], squares[R], change[F] = {0}, precisions[R] = {0};
  call(kernel_filter_read, mean, timing, model.expected);
  multiply(R, F, F, model.slope[0], F, covariance[0], cross[0]);
  for (int i = 0; i < R; i++)
    for (int j = 0; j <= i; j++) spread[i][j] = spread[j][i] = dot(F, cross[i], model.slope[j]);
  add_noise(tuning, timing, instant, spread);

  instant[INSTANT_POSE_SURPRISE] = 0;
  for (int i = 0; i < R; i++) {
    innovation[i] = instant[INSTANT_READINGS + i] - model.expected[i];
    squares[i] = innovation[i] * innovation[i] / spread[i][i];
    if (i >= READING_POSE) instant[INSTANT_POSE_SURPRISE] += squares[i] / POSE;
  }
  memcpy(instant + INSTANT_POSE_MISS, innovation + READING_BOTTOM, 3 * sizeof(double));
  if (doubts && !plausible(squares, READING_DRIVES, READING_GYRO, tuning[TUNING_DRIVE_GATE])) {
    for (int axis = 0; axis < USED_DRIVES; axis++)
      doubts[axis] = sqrt(fmax(fmax(squares[READING_JOINTS + axis], squares[READING_JOINT_RATES + axis]), 1));
    return 0;
  }
  int pose = instant[INSTANT_POSE_BELIEVED] = plausible(squares, READING_POSE, R, tuning[TUNING_POSE_GATE]);

  /* Condition on one reading after another, which is a Cholesky factorisation that can pass over some. */
  for (int i = 0; i < R; i++) {
    int believed = i < READING_POSE || pose;
    if (!believed || !isfinite(squares[i]) || !(spread[i][i] > 0)) continue;
    double precision = 1 / spread[i][i];
    add_scaled(F, innovation[i] * precision, cross[i], change);
    precisions[i] = precision;
    for (int later = i + 1; later < R; later++) {
      double share = -spread[later][i] * precision;
      innovation[later] += share * innovation[i];
      add_scaled(F, share, cross[i], cross[later]);
      add_scaled(R, share, spread[i], spread[later]);
    }
  }
  double gains[F][R], taken[F][F];
  for (int j = 0; j < F; j++)
    for (int i = 0; i < R; i++) gains[j][i] = cross[i][j] * precisions[i];
  multiply(F, R, F, gains[0], R, cross[0], taken[0]);
  add_scaled(F * F, -1, taken[0], covariance[0]);
  add_scaled(F, 1, change, mean);
  keep_within(tuning + TUNING_LOW, tuning + TUNING_HIGH, covariance, mean);
  memcpy(instant + INSTANT_WIND_CHANGE, change + FILTER_WIND, 2 * sizeof(double));
  return 1;
}

/* Filters the `count` instants that follow the first. */
void filter_run(const sources_t *sources, double duration, int count, double *first) {
  double step[TIMING_SIZE] = {0}, timing[TIMING_SIZE] = {0};
  for (double *before = first, *instant; count-- > 0; before = instant) {
    instant = before + INSTANT_SIZE;
    double doubts[DRIVES] = {1, 1, 1, 1}, *gyro = instant + INSTANT_READINGS + READING_GYRO;
    inputs(sources, before + INSTANT_MEAN, before[INSTANT_TIME], duration, step);
    predict(sources->tuning, step, before, doubts, instant);
    gyro[0] = gyro[1] = instant[INSTANT_TIME] + duration / 2 <= sources->gyros_until ? 0 : NAN;
    /* What was true at the instant is taken as the mean over a window centred on it. */
    inputs(sources, instant + INSTANT_MEAN, instant[INSTANT_TIME] - duration / 2, duration, timing);
    memcpy(timing + TIMING_DRIVES, instant + INSTANT_DRIVES_LATER, DRIVES * sizeof(double));
    timing[TIMING_POSE] = instant[INSTANT_POSE_LATER];
    if (correct(sources->tuning, timing, doubts, instant)) continue;
    predict(sources->tuning, step, before, doubts, instant);
    correct(sources->tuning, timing, 0, instant);
  }
}

/* Predicts from an instant to a time, in steps of at most `longest`, and gives the `Timing` of the last.
 * Returns whether the result is finite, and within `MOST_STEPS`. */
int filter_ahead(const sources_t *sources, const double *last, double time, double longest, double *ahead,
                 double *step) {
  const double span = fmax(time - last[INSTANT_TIME], 1e-4), doubts[DRIVES] = {1, 1, 1, 1};
  if (!isfinite(time - last[INSTANT_TIME]) || !(span <= MOST_STEPS * longest)) return 0;
  const int count = (int)ceil(span / longest);
  double before[INSTANT_SIZE];
  memcpy(ahead, last, sizeof before);
  ahead[INSTANT_UNSETTLED] = 0;
  for (int i = 0; i < count; i++) {
    memcpy(before, ahead, sizeof before);
    inputs(sources, before + INSTANT_MEAN, last[INSTANT_TIME] + i * span / count, span / count, step);
    predict(sources->tuning, step, before, doubts, ahead);
  }
  for (int i = INSTANT_MEAN; i < INSTANT_SIZE; i++)
    if (!isfinite(ahead[i])) return 0;
  return 1;
}
