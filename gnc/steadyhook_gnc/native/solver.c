/* One real-time iteration of acados, in its two phases. Arrays hold one row per stage.
 * acados' state is ours followed by the last command, which only this file and `generate.py` know. */
#include <stdlib.h>

#include "acados_solver_crane.h"
#include "active_set.h"
#include "blasfeo_d_aux.h"
#include "free_qp.h"
#include "kernels.h"

enum { N = CRANE_N, X = STATE_SIZE, NX = CRANE_NX, NU = CRANE_NU, PREPARATION = 1, FEEDBACK = 2 };

/* Python sizes its arrays by `layout.py`, and acados reads them by the problem in `generate.py`. */
_Static_assert(NX == X + NU && CRANE_NP == STAGE_SIZE, "the state or the parameters differ from layout.py");
_Static_assert(CRANE_NY == COST_SIZE && CRANE_NYN == COST_TERMINAL_SIZE, "the cost differs from layout.py");
_Static_assert(CRANE_NH == LIMITS_SIZE - LIMITS_BOX, "the constraints differ from layout.py");

typedef struct {
  crane_solver_capsule *acados;
  ocp_nlp_memory *memory;
  free_qp *shortcut, *response;
  active_set *limits;
  double last_command[NU];
  int active; /* How many limits the last solve met, or -1 if it took the interior-point method. */
} solver_t;

/* acados prints when a QP fails, whatever its print level. So it is told of no failure, and only we are. */
static int (*solve_qp)(void *, ocp_qp_xcond_solver_dims *, ocp_qp_in *, ocp_qp_out *, void *, void *, void *);
static _Thread_local int qp_status;

static int solve_qp_quietly(void *config, ocp_qp_xcond_solver_dims *dims, ocp_qp_in *in, ocp_qp_out *out, void *options,
                            void *memory, void *work) {
  qp_status = solve_qp(config, dims, in, out, options, memory, work);
  return ACADOS_SUCCESS;
}

void solver_free(solver_t *solver) {
  free_qp_destroy(solver->shortcut);
  free_qp_destroy(solver->response);
  active_set_destroy(solver->limits);
  crane_acados_free(solver->acados);
  crane_acados_free_capsule(solver->acados);
  free(solver);
}

/* Null if it fails. */
solver_t *solver_create(double interval_s) {
  double steps[N];
  for (int i = 0; i < N; i++) steps[i] = interval_s;
  solver_t *solver = calloc(1, sizeof *solver);
  crane_solver_capsule *acados = crane_acados_create_capsule();
  if (!solver || !acados || crane_acados_create_with_discretization(acados, N, steps)) {
    crane_acados_free_capsule(acados);
    free(solver);
    return 0;
  }
  solver->acados = acados;
  solve_qp = acados->nlp_config->qp_solver->evaluate;
  acados->nlp_config->qp_solver->evaluate = solve_qp_quietly;
  ocp_nlp_get(acados->nlp_config, acados->nlp_solver, "nlp_mem", &solver->memory);
  solver->shortcut = free_qp_create(solver->memory->qp_in), solver->limits = active_set_create(solver->memory->qp_in);
  if (solver->shortcut && solver->limits) return solver;
  solver_free(solver);
  return 0;
}

/* The penalties are on breaking each soft limit, and are laid out as `Limits`. */
void solver_weigh(solver_t *solver, double *weights, double *terminal_weights, double *linear, double *quadratic) {
  crane_solver_capsule *acados = solver->acados;
#define SET(field, value) \
  ocp_nlp_cost_model_set(acados->nlp_config, acados->nlp_dims, acados->nlp_in, stage, field, value)
  for (int stage = 0; stage <= N; stage++) {
    SET("W", stage < N ? weights : terminal_weights);
    int first = stage ? LIMITS_JOINTS : LIMITS_BOX; /* The first stage's joints are fixed, and have no slack. */
    SET("zl", linear + first), SET("zu", linear + first), SET("Zl", quadratic + first), SET("Zu", quadratic + first);
  }
#undef SET
}

static int run_phase(crane_solver_capsule *acados, int phase) {
  ocp_nlp_solver_opts_set(acados->nlp_config, acados->nlp_opts, "rti_phase", &phase);
  return crane_acados_solve(acados);
}

#define BOUND(stage, field, value) \
  ocp_nlp_constraints_model_set(acados->nlp_config, acados->nlp_dims, acados->nlp_in, stage, field, value)

/* acados' own setter also serves the functions that a Gauss-Newton step never calls. */
static void set_parameters(crane_solver_capsule *acados, int stage, double *parameters) {
  if (stage == 0 || stage == N) {
    crane_acados_update_params(acados, stage, parameters, STAGE_SIZE);
    return;
  }
  external_function_param_casadi *used[] = {acados->discr_dyn_phi_fun_jac_ut_xt + stage,
                                            acados->cost_y_fun_jac_ut_xt + stage - 1, acados->nl_constr_h_fun_jac + stage};
  for (int i = 0; i < 3; i++) used[i]->set_param(used[i], parameters);
}

/* Sets every stage, and linearises about the guess in `states` and `commands`. The box is the start of acados' h. */
void solver_prepare(solver_t *solver, double *parameters, double *targets, double *lower, double *upper, double *states,
                    double *commands, double *last_command) {
  crane_solver_capsule *acados = solver->acados;
  memcpy(solver->last_command, last_command, sizeof solver->last_command);
  for (int stage = 0; stage <= N; stage++) {
    double *low = lower + stage * LIMITS_SIZE, *high = upper + stage * LIMITS_SIZE;
    struct blasfeo_dvec *guess = acados->nlp_out->ux + stage;
    set_parameters(acados, stage, parameters + stage * STAGE_SIZE);
    ocp_nlp_cost_model_set(acados->nlp_config, acados->nlp_dims, acados->nlp_in, stage, "yref",
                           targets + stage * COST_SIZE);
    BOUND(stage, "lh", low + LIMITS_BOX), BOUND(stage, "uh", high + LIMITS_BOX);
    if (stage) BOUND(stage, "lbx", low + LIMITS_JOINTS), BOUND(stage, "ubx", high + LIMITS_JOINTS);
    if (stage < N) BOUND(stage, "lbu", low + LIMITS_COMMAND), BOUND(stage, "ubu", high + LIMITS_COMMAND);
    blasfeo_dvecse(guess->m, 0, guess, 0); /* The slacks. */
    if (stage < N) blasfeo_pack_dvec(NU, commands + stage * NU, 1, guess, 0);
    blasfeo_pack_dvec(X, states + stage * X, 1, guess, stage < N ? NU : 0);
    blasfeo_pack_dvec(NU, stage ? commands + (stage - 1) * NU : last_command, 1, guess, X + (stage < N ? NU : 0));
  }
  run_phase(acados, PREPARATION);
}

/* Solves from `state`, with the models that are in `parameters` now, and turns the guess into the solution.
 * Without `shortcut` it goes straight to HPIPM's interior-point method, which is otherwise the last resort.
 * Returns 0 only if the QP converged: acados itself calls the iteration limit a success. */
int solver_finish(solver_t *solver, double *parameters, double *state, double *states, double *commands, int shortcut) {
  crane_solver_capsule *acados = solver->acados;
  ocp_nlp_memory *memory = solver->memory;
  double step[STEP_SIZE], gap[NX] = {0}, first[NX];
  for (int stage = 0; stage < N; stage++) {
    fill_step(step, parameters + stage * STAGE_SIZE, commands + stage * NU);
    call(kernel_advance, states + stage * X, step, gap);
    add_scaled(X, -1, states + (stage + 1) * X, gap);
    blasfeo_pack_dvec(NX, gap, 1, memory->dyn_fun + stage, 0);
  }
  for (int i = 0; i < X; i++) gap[i] = state[i] - states[i], first[i] = state[i];
  memcpy(first + X, solver->last_command, sizeof solver->last_command);

  struct blasfeo_dvec *change = shortcut ? free_qp_solve(solver->shortcut, gap, memory->dyn_fun, memory->cost_grad) : 0;
  struct blasfeo_dmat *factors = free_qp_factors(solver->shortcut);
  solver->active = change ? active_set_solve(solver->limits, factors, memory->cost_grad, memory->ineq_fun, change) : -1;
  if (solver->active < 0) {
    BOUND(0, "lbx", first), BOUND(0, "ubx", first);
    int status = run_phase(acados, FEEDBACK);
    if (status || qp_status) return status ? status : qp_status;
    change = memory->qp_out->ux;
  }
  for (int stage = 0; stage <= N; stage++) {
    if (stage < N) add_scaled(NU, 1, change[stage].pa, commands + stage * NU);
    add_scaled(X, 1, change[stage].pa + (stage < N ? NU : 0), states + stage * X);
  }
  return 0;
}

int solver_active(solver_t *solver) { return solver->active; }

/* For a push on each of the first commands, how those and the states change in the last QP, without its limits.
 * Returns 0 if it could be solved. */
int solver_respond(solver_t *solver, double *commands, double *states) {
  if (!solver->response && !(solver->response = free_qp_create(solver->memory->qp_in))) return 1;
  for (int command = 0; command < NU; command++) {
    struct blasfeo_dvec *change = free_qp_respond(solver->response, command);
    if (!change) return 1;
    memcpy(commands + command * NU, change[0].pa, NU * sizeof *commands);
    for (int stage = 0; stage <= N; stage++, states += X)
      memcpy(states, change[stage].pa + (stage < N ? NU : 0), X * sizeof *states);
  }
  return 0;
}
