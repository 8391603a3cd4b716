/* With [L; Gᵀ] the Riccati sweep's factor at a stage, write the change of its command as L⁻ᵀ (v − G δx). The cost then
 * grows by ½ |v|², and a limit that is broken by r becomes a · v ≥ r. With v = Σ λ a, the multipliers minimise
 *
 *     ½ |Σ λ a|² − Σ λ r + Σ (λ − z)₊² / 2Z      over λ ≥ 0
 *
 * where breaking a soft limit by s costs z s + ½ Z s². This is solved as Lawson and Hanson solve non-negative least
 * squares: take in the most broken limit, and move towards the best multipliers until one meets 0 or its z. */
#include "active_set.h"

#include <math.h>
#include <stdlib.h>

#include "blasfeo_d_aux.h"
#include "blasfeo_d_blas.h"
#include "kernels.h"

/* Beyond these the interior-point method is the quicker. */
enum { MOST_KNOWN = 320, MOST_ACTIVE = 96, MOST_STEPS = 250 };
enum { WIDEST = STATE_SIZE + LIMITS_SIZE }; /* More than a stage's variables, and than its limits. */

static const double TOLERANCE = 1e-7; /* Of a limit, in its own units. */
static const double RIDGE = 1e-10;    /* Lets limits that say the same thing be active together. */

typedef struct {
  double *row; /* a, of unit length. The other fields are scaled to match. */
  int length;  /* Later commands cannot move it. */
  double broken, tolerance, price, give; /* r, and then z and 1 / Z. */
  double multiplier;
  int is_active, gives; /* It gives once its multiplier is past its price. */
} limit_t;

struct active_set {
  struct d_ocp_qp *whole;
  int size, known_count, active_count;
  limit_t known[MOST_KNOWN], *active[MOST_ACTIVE]; /* A limit is known once a solution has broken it. */
  double gram[MOST_ACTIVE][MOST_ACTIVE], cholesky[MOST_ACTIVE][MOST_ACTIVE];
  double *v, *applied; /* `applied` is the v that the solution has been moved by. */
  char (*is_known)[2 * WIDEST][2];
};

active_set *active_set_create(struct d_ocp_qp *whole) {
  struct d_ocp_qp_dim *dims = whole->dim;
  for (int stage = 0; stage <= dims->N; stage++)
    if (dims->nu[stage] + dims->nx[stage] > WIDEST || dims->nb[stage] + dims->ng[stage] > 2 * WIDEST) return 0;
  active_set *set = calloc(1, sizeof *set);
  if (!set) return 0;
  set->whole = whole, set->size = dims->N * dims->nu[0];
  set->v = calloc((2 + MOST_KNOWN) * set->size, sizeof(double));
  set->is_known = calloc(dims->N + 1, sizeof *set->is_known);
  if (!set->v || !set->is_known) return active_set_destroy(set), (active_set *)0;
  set->applied = set->v + set->size;
  for (int i = 0; i < MOST_KNOWN; i++) set->known[i].row = set->v + (2 + i) * set->size;
  return set;
}

void active_set_destroy(active_set *set) {
  if (set) free(set->v), free(set->is_known);
  free(set);
}

#define VECTOR(name)                                                  \
  double name##_values[2 * WIDEST + 8] __attribute__((aligned(64))) = {0}; \
  struct blasfeo_dvec name;                                           \
  blasfeo_create_dvec(2 * WIDEST, &name, name##_values)

/* How the value that a stage's limit bounds depends on v: a backward sweep. */
static void find_row(struct d_ocp_qp *whole, struct blasfeo_dmat *factors, int stage, int index, double *row) {
  const int *nu = whole->dim->nu, *nx = whole->dim->nx, bounded = whole->dim->nb[stage];
  VECTOR(slope);
  VECTOR(swept);
  if (index < bounded) slope.pa[whole->idxb[stage][index]] = 1;
  else blasfeo_dcolex(nu[stage] + nx[stage], whole->DCt + stage, 0, index - bounded, &slope, 0);
  for (int at = stage;; at--) {
    if (nu[at]) blasfeo_dtrsv_lnn_mn(nu[at] + nx[at], nu[at], factors + at, 0, 0, &slope, 0, &swept, 0);
    else blasfeo_dveccp(nx[at], &slope, 0, &swept, 0);
    memcpy(row + at * nu[0], swept.pa, nu[at] * sizeof *row);
    if (!at) return;
    blasfeo_dgemv_n(nu[at - 1] + nx[at - 1], nx[at], 1, whole->BAbt + at - 1, 0, 0, &swept, nu[at], 0, &slope, 0, &slope, 0);
  }
}

/* Brings the solution up to date with v: a forward sweep. */
static void apply(active_set *set, struct blasfeo_dmat *factors, struct blasfeo_dvec *solution) {
  const int *nu = set->whole->dim->nu, *nx = set->whole->dim->nx, last = set->whole->dim->N;
  VECTOR(given);
  VECTOR(change);
  for (int at = 0; at < last; at++) {
    for (int i = 0; i < nu[at]; i++) given.pa[i] = set->v[at * nu[0] + i] - set->applied[at * nu[0] + i];
    blasfeo_dveccp(nu[at] + nx[at], &given, 0, &change, 0);
    blasfeo_dtrsv_ltn_mn(nu[at] + nx[at], nu[at], factors + at, 0, 0, &change, 0, &change, 0);
    add_scaled(nu[at] + nx[at], 1, change.pa, solution[at].pa);
    blasfeo_dgemv_t(nu[at] + nx[at], nx[at + 1], 1, set->whole->BAbt + at, 0, 0, &change, 0, 0, &given, nu[at + 1], &given, nu[at + 1]);
  }
  add_scaled(nx[last], 1, given.pa, solution[last].pa);
  memcpy(set->applied, set->v, set->size * sizeof(double));
}

/* Gets to know the limits that a stage's variables break. False if there are too many, or one is not finite.
 * `bounds` is the lower ones and then minus the upper ones: first of the variables, then of the general rows. */
static int inspect(active_set *set, struct blasfeo_dmat *factors, int stage, struct blasfeo_dvec *variables,
                   const double *bounds, const double *gradient) {
  struct d_ocp_qp *whole = set->whole;
  struct d_ocp_qp_dim *dims = whole->dim;
  const int bounded = dims->nb[stage], count = bounded + dims->ng[stage], width = dims->nu[stage] + dims->nx[stage];
  VECTOR(values);
  blasfeo_dvecex_sp(bounded, 1, whole->idxb[stage], variables, 0, &values, 0);
  blasfeo_dgemv_t(width, dims->ng[stage], 1, whole->DCt + stage, 0, 0, variables, 0, 0, &values, bounded, &values, bounded);
  for (int i = 0; i < count; i++)
    for (int upper = 0; upper < 2; upper++) {
      const double sign = 1 - 2 * upper, broken = bounds[upper * count + i] - sign * values.pa[i];
      const int is_fixed = stage == 0 && i >= dims->nbu[0] && i < bounded;
      if (is_fixed || broken <= TOLERANCE || set->is_known[stage][i][upper]) continue;
      if (!isfinite(broken) || set->known_count == MOST_KNOWN) return 0;
      set->is_known[stage][i][upper] = 1;
      limit_t *limit = set->known + set->known_count;
      double *row = limit->row;
      const int length = (stage + (stage < dims->N)) * dims->nu[0], slack = whole->idxs_rev[stage][i];
      find_row(whole, factors, stage, i, row);
      const double size = sqrt(dot(length, row, row));
      if (size < 1e-12 && slack >= 0) continue; /* No command can mend it. */
      for (int j = 0; j < length; j++) row[j] *= sign / size;
      *limit = (limit_t){row, length, broken / size + dot(length, row, set->v), TOLERANCE / size, INFINITY};
      if (slack >= 0) {
        const int which = upper * dims->ns[stage] + slack;
        limit->price = gradient[width + which] * size, limit->give = 1 / (whole->Z[stage].pa[which] * size * size);
      }
      set->known_count++;
    }
  return 1;
}

/* Factorises the active limits' Gram matrix, with their gives on its diagonal, from a row on. */
static int factorise(active_set *set, int first) {
  for (int i = first; i < set->active_count; i++) {
    double *row = set->cholesky[i];
    for (int j = 0; j < i; j++) row[j] = (set->gram[i][j] - dot(j, row, set->cholesky[j])) * set->cholesky[j][j];
    const double pivot = 1 + RIDGE + (set->active[i]->gives ? set->active[i]->give : 0) - dot(i, row, row);
    if (!(pivot > RIDGE / 10)) return 0;
    row[i] = 1 / sqrt(pivot); /* The diagonal is kept inverted. */
  }
  return 1;
}

static void drop(active_set *set, int index) {
  set->active[index]->is_active = 0, set->active[index]->multiplier = 0, set->active_count--;
  for (int i = index; i < set->active_count; i++) {
    set->active[i] = set->active[i + 1];
    for (int j = 0; j < i; j++) set->gram[i][j] = set->gram[i + 1][j + (j >= index)];
  }
}

/* Moves the multipliers towards the best for the active limits. Returns the index of the one that stopped it, or -1. */
static int advance(active_set *set) {
  const int count = set->active_count;
  double best[MOST_ACTIVE], share = 1;
  int stopper = -1, falls_to_zero = 0;
  for (int i = 0; i < count; i++) {
    const limit_t *limit = set->active[i];
    const double wanted = limit->broken + (limit->gives ? limit->give * limit->price : 0);
    best[i] = (wanted - dot(i, set->cholesky[i], best)) * set->cholesky[i][i];
  }
  for (int i = count - 1; i >= 0; i--) best[i] *= set->cholesky[i][i], add_scaled(i, -best[i], set->cholesky[i], best);
  for (int i = 0; i < count; i++) {
    const limit_t *limit = set->active[i];
    const int is_negative = !limit->gives && best[i] < 0;
    if (!is_negative && (limit->gives ? best[i] >= limit->price : best[i] <= limit->price)) continue;
    const double reach = ((is_negative ? 0 : limit->price) - limit->multiplier) / (best[i] - limit->multiplier);
    if (reach < share) share = reach, stopper = i, falls_to_zero = is_negative;
  }
  for (int i = 0; i < count; i++) set->active[i]->multiplier += share * (best[i] - set->active[i]->multiplier);
  if (falls_to_zero) drop(set, stopper);
  else if (stopper >= 0) set->active[stopper]->gives ^= 1;
  return stopper;
}

/* Solves the problem with the known limits, for v. False if it gave up. */
static int settle(active_set *set, int *steps) {
  for (;;) {
    limit_t *worst = 0;
    double most = 0;
    for (limit_t *limit = set->known; limit < set->known + set->known_count; limit++) {
      const double broken = limit->is_active ? 0 : limit->broken - dot(limit->length, limit->row, set->v);
      if (broken > limit->tolerance && broken > most) worst = limit, most = broken;
    }
    if (!worst) return 1;
    int changed = set->active_count;
    if (changed == MOST_ACTIVE) return 0;
    for (int j = 0; j < changed; j++) {
      const limit_t *other = set->active[j];
      set->gram[changed][j] = dot(other->length < worst->length ? other->length : worst->length, other->row, worst->row);
    }
    set->active[set->active_count++] = worst, worst->is_active = 1;
    for (; changed >= 0; changed = advance(set))
      if (++*steps > MOST_STEPS || !factorise(set, changed)) return 0;
    memset(set->v, 0, set->size * sizeof(double));
    for (int i = 0; i < set->active_count; i++)
      add_scaled(set->active[i]->length, set->active[i]->multiplier, set->active[i]->row, set->v);
  }
}

int active_set_solve(active_set *set, struct blasfeo_dmat *factors, struct blasfeo_dvec *gradients,
                     struct blasfeo_dvec *limits, struct blasfeo_dvec *solution) {
  const int last = set->whole->dim->N;
  memset(set->v, 0, 2 * set->size * sizeof(double));
  memset(set->is_known, 0, (last + 1) * sizeof *set->is_known);
  set->known_count = set->active_count = 0;
  for (int steps = 0;; apply(set, factors, solution)) {
    const int before = set->known_count;
    for (int stage = 0; stage <= last; stage++)
      if (!inspect(set, factors, stage, solution + stage, limits[stage].pa, gradients[stage].pa)) return -1;
    if (set->known_count == before) return set->active_count;
    if (!settle(set, &steps)) return -1;
  }
}
