/* Moves the solution of the QP without its limits to that of the whole QP, by a dual active-set method. */
#pragma once
#include "hpipm_d_ocp_qp.h"

typedef struct active_set active_set;

/* The limits are those of `whole`, whose first stage's state is fixed by its bounds. Null if it fails. */
active_set *active_set_create(struct d_ocp_qp *whole);
void active_set_destroy(active_set *set);

/* Changes `solution` in place. Returns how many limits are active, or -1 if it gave up. Each argument has one entry
 * for each stage: the Riccati sweep's Cholesky factors, and HPIPM's vectors rqz, d and ux. */
int active_set_solve(active_set *set, struct blasfeo_dmat *factors, struct blasfeo_dvec *gradients,
                     struct blasfeo_dvec *limits, struct blasfeo_dvec *solution);
