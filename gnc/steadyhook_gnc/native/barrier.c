/* The safety function along the MPC's plans, and the margins that `margin.py` defines, from sampled errors. */
#include <math.h>
#include <string.h>

#include "kernels.h"

/* An error: in the state, in where the payload is seen, and in the target's position. */
enum { X = STATE_SIZE, SEEN = X, TARGET = X + 3, ERROR = X + 6 };

typedef struct {
  double jacobian[6][ERROR], reach[6][ERROR]; /* Of the bottom's relative motion; and that times the covariance. */
  const double *box;
  double sigmas;
} errors_t;

/* The allowed error that reaches furthest in a direction of the bottom's position and velocity, and its shift of it. */
static void furthest(const errors_t *allowed, const double *direction, double *error, double *shift) {
  double along[ERROR] = {0}, spread[ERROR] = {0};
  for (int i = 0; i < 6; i++) {
    add_scaled(ERROR, direction[i], allowed->jacobian[i], along);
    add_scaled(ERROR, direction[i], allowed->reach[i], spread);
  }
  double scale = allowed->sigmas / sqrt(fmax(dot(ERROR, along, spread), 1e-18));
  for (int j = 0; j < ERROR; j++) error[j] = scale * spread[j] + ((along[j] > 0) - (along[j] < 0)) * allowed->box[j];
  for (int i = 0; i < 3; i++) shift[i] = dot(ERROR, allowed->jacobian[i], error);
}

static double barrier(const double *offset, const double *shift, const double *stage) {
  double at[] = {offset[0] + shift[0], offset[1] + shift[1], offset[2] + shift[2]}, value;
  call(stage[STAGE_SHAPE + SHAPE_IS_PAPER] ? kernel_barrier : kernel_funnel, at, stage + STAGE_SHAPE, &value);
  return value;
}

/* The least h that the cone's wall leaves a bottom up to `rise` higher or lower; -infinity if it may be outside. */
static double at_wall(const double *offset, double rise, const double *stage, const double *cone) {
  const double *axis = stage + STAGE_SHAPE + SHAPE_AXIS, mouth = cone[CONE_MOUTH], throat = cone[CONE_THROAT];
  double height = dot(3, offset, axis), upright[SHAPE_SIZE], least = INFINITY, value;
  if (height + rise >= 0 || dot(3, offset, offset) - height * height > mouth * mouth) return -INFINITY;
  memcpy(upright, stage + STAGE_SHAPE, sizeof upright);
  for (int i = 0; i < 3; i++) upright[SHAPE_AXIS + i] = i == 2;
  for (int side = -1; side <= 1; side += 2) {
    double z = height + side * rise, wall[] = {fmax(mouth + (mouth - throat) * z / cone[CONE_DEPTH], throat), 0, z};
    call(kernel_barrier, wall, upright, &value);
    least = fmin(least, value);
  }
  return least;
}

/* Flies an erroneous state through the first interval. Returns the least h at its start, middle and end. */
static double fly(const double *state, const double *error, const double *command, const double *stage, double *end) {
  double step[STEP_SIZE], start[X], moved[X], points[POINTS_SIZE], shift[3], least = INFINITY;
  fill_step(step, stage, command);
  for (int j = 0; j < X; j++) start[j] = state[j] + error[j];
  for (double share = 0; share <= 1; share += 0.5) {
    step[STEP_DURATION] = share * stage[STAGE_DURATION];
    if (share) call(kernel_glimpse, start, step, moved);
    call(kernel_points, share ? moved : start, step + STEP_MODEL, points);
    for (int i = 0; i < 3; i++) {
      double target = (1 - share) * stage[STAGE_TARGET + i] + share * stage[STAGE_NEXT_TARGET + i];
      shift[i] = error[SEEN + i] - error[TARGET + i] - target;
    }
    least = fmin(least, *end = barrier(points + POINTS_BOTTOM, shift, stage));
  }
  return least;
}

/* Fills in e at each stage of a path of states, and returns δ over its first interval. */
double margins(int stages, const double *states, const double *command, const double *parameters,
               const double *covariance, const double *target_covariance, const double *box, double sigmas, int samples,
               const double *directions, const double *cone, double *uncertainty) {
  errors_t allowed = {.box = box, .sigmas = sigmas};
  double by_state[6][X], error[ERROR] = {0}, shifts[samples + 1][3], nominal, end;
  call(kernel_bottom_jacobian, states, parameters + STAGE_MODEL, by_state[0]);
  for (int i = 0; i < 6; i++) {
    memcpy(allowed.jacobian[i], by_state[i], sizeof by_state[i]);
    if (i < 3) allowed.jacobian[i][SEEN + i] = 1, allowed.jacobian[i][TARGET + i] = -1;
    for (int j = 0; j < TARGET; j++) add_scaled(TARGET, allowed.jacobian[i][j], covariance + j * TARGET, allowed.reach[i]);
    if (i < 3) add_scaled(3, -1, target_covariance + 3 * i, allowed.reach[i] + TARGET);
  }
  double least = fly(states, error, command, parameters, &nominal), rise = 0, walled = INFINITY;
  for (int sample = 0; sample < samples; sample++) {
    furthest(&allowed, directions + 6 * sample, error, shifts[sample]);
    least = fmin(least, fly(states, error, command, parameters, &end));
    rise = fmax(rise, dot(3, shifts[sample], parameters + STAGE_SHAPE + SHAPE_AXIS));
  }

  /* Along the horizon an error keeps its present effect on the bottom, which needs no further flows. */
  for (int index = 0; index < stages; index++) {
    const double *stage = parameters + index * STAGE_SIZE, none[3] = {0};
    double points[POINTS_SIZE], *offset = points + POINTS_BOTTOM, steepest[6];
    call(kernel_points, states + index * X, stage + STAGE_MODEL, points);
    add_scaled(3, -1, stage + STAGE_TARGET, offset);
    call(kernel_barrier_gradient, offset, stage + STAGE_SHAPE, steepest);
    for (int i = 0; i < 3; i++) steepest[i] *= -1, steepest[i + 3] = stage[STAGE_DURATION] * steepest[i];
    furthest(&allowed, steepest, error, shifts[samples]);
    if (index < 2) least = fmin(least, fly(states, error, command, parameters, &end));
    double here = barrier(offset, none, stage), lowest = here;
    for (int sample = 0; sample <= samples; sample++) lowest = fmin(lowest, barrier(offset, shifts[sample], stage));
    double wall = at_wall(offset, rise, stage, cone);
    uncertainty[index] = fmax(here - fmax(lowest, wall), 0);
    if (index < 2) walled = fmin(walled, wall);
  }
  return fmax(nominal - fmax(least, walled), 0);
}

/* h now, and after the first interval with the command, and with the hoist at another speed instead. */
void barrier_trial(const double *state, const double *command, double hoist, const double *stage, double *values) {
  double step[STEP_SIZE], moved[X], points[POINTS_SIZE], away[3];
  fill_step(step, stage, command);
  for (int trial = 0; trial < 3; trial++) {
    if (trial == 2) step[STEP_COMMAND + 2] = hoist;
    if (trial) call(kernel_advance, state, step, moved);
    call(kernel_points, trial ? moved : state, step + STEP_MODEL, points);
    for (int i = 0; i < 3; i++) away[i] = -stage[(trial ? STAGE_NEXT_TARGET : STAGE_TARGET) + i];
    values[trial] = barrier(points + POINTS_BOTTOM, away, stage);
  }
}

/* What a path of states comes to, as rows of `Outlook`. */
void outlook(int stages, const double *states, const double *parameters, double *rows) {
  for (; stages--; states += X, parameters += STAGE_SIZE, rows += OUTLOOK_SIZE) {
    call(kernel_points, states, parameters + STAGE_MODEL, rows + OUTLOOK_POINTS);
    for (int i = 0; i < 3; i++) rows[OUTLOOK_OFFSET + i] = rows[POINTS_BOTTOM + i] - parameters[STAGE_TARGET + i];
    call(kernel_barrier, rows + OUTLOOK_OFFSET, parameters + STAGE_SHAPE, rows + OUTLOOK_BARRIER);
  }
}
