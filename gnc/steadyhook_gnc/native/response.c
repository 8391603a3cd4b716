/* What a drive does with its setpoints, for `estimation/drive_model.py`. Speeds are shares of its rate limit. */
#include <math.h>

#include "kernels.h"

static double clip(double value, double bound) { return value > bound ? bound : value < -bound ? -bound : value; }

static double past_band(const double *response, double told) {
  const double size = fabs(told), band = response[RESPONSE_DEAD_BAND];
  /* The band's edge is blurred over a fifth of its width, so that a fit can feel where it is. */
  const double passed = size >= 1.1 * band ? 1 : size <= 0.9 * band ? 0 : (size - 0.9 * band) / (0.2 * band);
  return size > 0 ? copysign(passed * fmax(size - response[RESPONSE_OVERLAP], 0), told) : 0;
}

/* For each of `count` responses, a row of steps + 1 speeds. Its first is given, and each setpoint leads to the next. */
void drive_speeds(int count, const double *responses, int steps, double step, const double *setpoints, double *speeds) {
  for (const double *response = responses; count--; response += RESPONSE_SIZE, speeds += steps + 1) {
    const double most = step / fmax(response[RESPONSE_RAMP], 1e-9), on_setpoint = response[RESPONSE_RAMPS_SETPOINT];
    const double outer = -expm1(-step / fmax(response[RESPONSE_LAG], 1e-9));
    const double inner = -expm1(-step / fmax(response[RESPONSE_INNER_LAG], 1e-9));
    double ramped = speeds[0], change = 0;
    for (int i = 0; i < steps; i++) {
      double demand = response[RESPONSE_GAIN] * past_band(response, setpoints[i]);
      demand += response[RESPONSE_LOPSIDED] * fabs(demand);
      if (on_setpoint) { /* The ramp's mean over the step. */
        const double rise = clip(demand - ramped, most);
        ramped += rise, demand = ramped - rise * fabs(rise) / (2 * most);
      }
      change += inner * (outer * (demand - speeds[i]) - change);
      if (!on_setpoint) change = clip(change, most);
      speeds[i + 1] = speeds[i] + change;
    }
  }
}
