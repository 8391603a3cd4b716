#include "free_qp.h"

#include <stdlib.h>

#include "hpipm_d_ocp_qp_ipm.h"

/* A stage is put in front, with a command that does nothing, and dynamics that only lead to the first state. */
struct free_qp {
  struct d_ocp_qp *whole, problem;
  struct d_ocp_qp_dim dims;
  struct d_ocp_qp_sol solution;
  struct d_ocp_qp_ipm_arg options;
  struct d_ocp_qp_ipm_ws workspace;
  void *memory[5];
};

/* False if memory runs out. */
static int set_up(free_qp *qp, struct d_ocp_qp *whole) {
  int intervals = whole->dim->N + 1, classical = 0;
  double one = 1;
  void **memory = qp->memory;
  qp->whole = whole;
  if (!(*memory = calloc(1, d_ocp_qp_dim_memsize(intervals)))) return 0;
  d_ocp_qp_dim_create(intervals, &qp->dims, *memory++);
  for (int stage = 0; stage <= intervals; stage++) {
    d_ocp_qp_dim_set_nx(stage, stage ? whole->dim->nx[stage - 1] : 0, &qp->dims);
    d_ocp_qp_dim_set_nu(stage, stage ? whole->dim->nu[stage - 1] : 1, &qp->dims);
  }
  if (!(*memory = calloc(1, d_ocp_qp_memsize(&qp->dims)))) return 0;
  d_ocp_qp_create(&qp->dims, &qp->problem, *memory++);
  d_ocp_qp_set_R(0, &one, &qp->problem);
  if (!(*memory = calloc(1, d_ocp_qp_sol_memsize(&qp->dims)))) return 0;
  d_ocp_qp_sol_create(&qp->dims, &qp->solution, *memory++);
  if (!(*memory = calloc(1, d_ocp_qp_ipm_arg_memsize(&qp->dims) + 1))) return 0;
  d_ocp_qp_ipm_arg_create(&qp->dims, &qp->options, *memory++);
  d_ocp_qp_ipm_arg_set_default(SPEED_ABS, &qp->options);
  d_ocp_qp_ipm_arg_set_ric_alg(&classical, &qp->options); /* The cost of the state is only semidefinite. */
  if (!(*memory = calloc(1, d_ocp_qp_ipm_ws_memsize(&qp->dims, &qp->options)))) return 0;
  d_ocp_qp_ipm_ws_create(&qp->dims, &qp->options, &qp->workspace, *memory);
  return 1;
}

free_qp *free_qp_create(struct d_ocp_qp *whole) {
  free_qp *qp = calloc(1, sizeof *qp);
  if (qp && set_up(qp, whole)) return qp;
  free_qp_destroy(qp);
  return 0;
}

void free_qp_destroy(free_qp *qp) {
  for (int i = 0; qp && i < 5; i++) free(qp->memory[i]);
  free(qp);
}

struct blasfeo_dvec *free_qp_solve(free_qp *qp, double *first_state, struct blasfeo_dvec *gaps,
                                   struct blasfeo_dvec *gradients) {
  struct d_ocp_qp *whole = qp->whole, *problem = &qp->problem;
  int last = whole->dim->N, status;
  d_ocp_qp_set_b(0, first_state, problem);
  for (int stage = 0; stage <= last; stage++) {
    problem->RSQrq[stage + 1] = whole->RSQrq[stage], problem->rqz[stage + 1] = gradients[stage];
    if (stage < last) problem->BAbt[stage + 1] = whole->BAbt[stage], problem->b[stage + 1] = gaps[stage];
  }
  d_ocp_qp_ipm_solve(problem, &qp->solution, &qp->options, &qp->workspace);
  d_ocp_qp_ipm_get_status(&qp->workspace, &status);
  return status ? 0 : qp->solution.ux + 1;
}

struct blasfeo_dmat *free_qp_factors(free_qp *qp) { return qp->workspace.L + 1; }

struct blasfeo_dvec *free_qp_respond(free_qp *qp, int command) {
  struct d_ocp_qp *whole = qp->whole, *problem = &qp->problem;
  int last = whole->dim->N, status;
  for (int stage = 0; stage <= last; stage++) {
    problem->RSQrq[stage + 1] = whole->RSQrq[stage];
    if (stage < last) problem->BAbt[stage + 1] = whole->BAbt[stage];
  }
  for (int i = 0; i < whole->dim->nu[0]; i++) problem->rqz[1].pa[i] = i == command;
  d_ocp_qp_ipm_solve(problem, &qp->solution, &qp->options, &qp->workspace);
  d_ocp_qp_ipm_get_status(&qp->workspace, &status);
  return status ? 0 : qp->solution.ux + 1;
}
