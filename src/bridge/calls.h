/* The routines that R calls. Each takes one named list. */
#ifndef LKP_CALLS_H
#define LKP_CALLS_H

#include "bridge/read.h"

/* call_blas.c: applies the option `levykernel.blas`, or raises an R error. */
void read_blas_option(void);
/* call_system.c */
SEXP call_describe(SEXP args);
SEXP call_use_path(SEXP args);
/* call_cost.c */
SEXP call_cost(SEXP args);
/* call_model.c */
SEXP call_jump_density(SEXP args);
SEXP call_jump_draw(SEXP args);
SEXP call_jump_summary(SEXP args);
SEXP call_prior_draw(SEXP args);
SEXP call_kernel_values(SEXP args);
SEXP call_harmonic_shares(SEXP args);
SEXP call_transform(SEXP args);
/* call_posterior.c */
SEXP call_log_lik(SEXP args);
SEXP call_values(SEXP args);
SEXP call_coefficients(SEXP args);
SEXP call_one_step(SEXP args);
SEXP call_lasting(SEXP args);
/* call_future.c */
SEXP call_moments(SEXP args);
SEXP call_paths(SEXP args);
SEXP call_covariance(SEXP args);
/* call_append.c */
SEXP call_append(SEXP args);
/* call_mixture.c */
SEXP call_mixture(SEXP args);
/* call_cycles.c */
SEXP call_background(SEXP args);
SEXP call_shapes(SEXP args);
SEXP call_scan(SEXP args);
/* call_volatility.c */
SEXP call_volatility(SEXP args);
SEXP call_log_scale(SEXP args);
/* call_monitor.c */
SEXP call_windows(SEXP args);
/* call_sample.c */
SEXP call_sample(SEXP args);
/* call_joint.c */
SEXP call_joint(SEXP args);
/* call_field.c */
SEXP call_field(SEXP args);
SEXP call_bumps(SEXP args);

/* A matrix with a row per component, and named columns. */
SEXP write_components(const component *parts, int count);
SEXP named_matrix(int rows, const char *const *names, int columns);

#endif
