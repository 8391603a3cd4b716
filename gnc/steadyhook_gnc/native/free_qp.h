/* The MPC's QP without its limits, which HPIPM solves in one Riccati sweep instead of several. */
#pragma once
#include "hpipm_d_ocp_qp.h"

typedef struct free_qp free_qp;

/* It shares the matrices of `whole`, whose first stage's state is fixed by its bounds. Null if it fails. */
free_qp *free_qp_create(struct d_ocp_qp *whole);
void free_qp_destroy(free_qp *qp);

/* How each stage's command and state change with the slope of the cost in one of the first commands, or null.
 * `qp` must be one that `free_qp_solve` is never given. */
struct blasfeo_dvec *free_qp_respond(free_qp *qp, int command);

/* The command and state of each stage, or null. The vectors are HPIPM's b and rq. */
struct blasfeo_dvec *free_qp_solve(free_qp *qp, double *first_state, struct blasfeo_dvec *gaps,
                                   struct blasfeo_dvec *gradients);

/* For each stage of the last solve, the Cholesky factor of its command's Hessian, over the coupling with its state. */
struct blasfeo_dmat *free_qp_factors(free_qp *qp);
