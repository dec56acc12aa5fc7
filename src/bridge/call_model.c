/* Priors, kernels and the transform: quick work, done on R's thread. */
#include <float.h>

#include "block/lark.h"
#include "bridge/calls.h"

SEXP named_matrix(int rows, const char *const *names, int columns) {
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, rows, columns));
  SEXP dimnames = PROTECT(Rf_allocVector(VECSXP, 2));
  SEXP labels = SET_VECTOR_ELT(dimnames, 1, Rf_allocVector(STRSXP, columns));
  for (int i = 0; i < columns; i++) {
    SET_STRING_ELT(labels, i, Rf_mkChar(names[i]));
  }
  Rf_setAttrib(out, R_DimNamesSymbol, dimnames);
  UNPROTECT(2);
  return out;
}

SEXP write_components(const component *parts, int count) {
  enum { COLUMNS = 6 };
  static const char *const names[COLUMNS] = {"weight", "frequency", "lambda",
                                             "decay",  "harmonics", "site"};
  SEXP out = named_matrix(count, names, COLUMNS);
  const matrix table = matrix_over(REAL(out), count, COLUMNS);
  for (int j = 0; j < count; j++) {
    const component *const c = &parts[j];
    const double row[COLUMNS] = {c->weight, c->frequency, c->lambda,
                                 c->decay,  c->harmonics, c->site};
    for (int i = 0; i < COLUMNS; i++) {
      *entry(table, j, i) = row[i];
    }
  }
  return out;
}

SEXP call_jump_density(SEXP args) {
  const levy l = read_levy(args);
  const double eta = positive_field(args, "eta");
  int n = -1;
  const double *const x =
      read_doubles(field(args, "x"), "x", &n, -DBL_MAX, DBL_MAX);
  SEXP out = Rf_allocVector(REALSXP, n);
  for (int i = 0; i < n; i++) {
    REAL(out)[i] = levy_log_density(&l, eta, x[i]);
  }
  return out;
}

SEXP call_jump_draw(SEXP args) {
  const levy l = read_levy(args);
  const double eta = positive_field(args, "eta");
  const int n = int_field(args, "n", 0, POINTS_MAX);
  rng r = read_rng(field(args, "rng"));
  SEXP out = Rf_allocVector(REALSXP, n);
  for (int i = 0; i < n; i++) {
    REAL(out)[i] = levy_draw(&l, eta, &r);
  }
  return out;
}

/* The expected number of jumps, and the truncation error. */
SEXP call_jump_summary(SEXP args) {
  const levy l = read_levy(args);
  const double gamma = positive_field(args, "gamma");
  const double eta = positive_field(args, "eta");
  SEXP out = Rf_allocVector(REALSXP, 2);
  REAL(out)[0] = gamma * l.mass;
  REAL(out)[1] = levy_truncation_error(&l, gamma, eta);
  return out;
}

/* A list of n draws, each with its components and hyperparameters. */
SEXP call_prior_draw(SEXP args) {
  static const char *const names[] = {"components", "gamma", "eta",
                                      "lambda_shape", "lambda_rate"};
  const prior p = read_prior(field(args, "prior"));
  hyper h = read_hyper(field(field(args, "prior"), "values"), &p);
  const int n = int_field(args, "n", 0, POINTS_MAX);
  rng r = read_rng(field(args, "rng"));
  component parts[COMPONENTS_MAX];
  SEXP out = PROTECT(Rf_allocVector(VECSXP, n));
  for (int i = 0; i < n; i++) {
    R_CheckUserInterrupt();
    hyper_draw(&p, &h, &r);
    const int count = prior_draw_count(&p, &h, &r);
    if (count > COMPONENTS_MAX) {
      raise_error("The prior drew more than 200 components. Lower `gamma`, or "
                  "raise `epsilon`.");
    }
    for (int j = 0; j < count; j++) {
      parts[j] = prior_draw(&p, &h, &r);
    }
    const double values[] = {h.gamma, h.eta, h.lambda_shape, h.lambda_rate};
    SEXP one = SET_VECTOR_ELT(out, i, named_list(names, 5));
    SET_VECTOR_ELT(one, 0, write_components(parts, count));
    for (int v = 0; v < 4; v++) {
      SET_VECTOR_ELT(one, v + 1, Rf_ScalarReal(values[v]));
    }
  }
  UNPROTECT(1);
  return out;
}

static void add_bumps(const kernel *k, int n, const double *x, double *bump,
                      double *out) {
  for (int j = 0; j < k->count; j++) {
    bump_values(&k->parts[j], n, x, bump);
    simd->axpy(n, k->parts[j].weight, bump, out);
  }
}

/* A column per kernel: its covariance, spectrum or LARK function at `at`. */
SEXP call_kernel_values(SEXP args) {
  typedef enum { COVARIANCE, SPECTRUM, BUMPS, QUANTITIES } quantity;
  enum { CHUNK = 4096 };
  static const char *const names[QUANTITIES] = {"covariance", "spectrum",
                                                "bumps"};
  const quantity what = (quantity)choice_field(args, "what", names, QUANTITIES);
  SEXP kernels = field(args, "kernels");
  if (TYPEOF(kernels) != VECSXP) {
    reject("kernels");
  }
  int n = -1;
  const double *const at =
      read_doubles(field(args, "at"), "at", &n, -DBL_MAX, DBL_MAX);
  double *const bump = call_alloc(CHUNK, sizeof(double));
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, n, LENGTH(kernels)));
  const matrix values = matrix_over(REAL(out), n, LENGTH(kernels));
  matrix_zero(values);
  for (int j = 0; j < values.columns; j++) {
    const kernel k = read_kernel(VECTOR_ELT(kernels, j), what == BUMPS);
    for (int i = 0; i < n; i += CHUNK) {
      const int count = min_int(CHUNK, n - i);
      R_CheckUserInterrupt();
      if (what == COVARIANCE) {
        kernel_values(&k, count, at + i, entry(values, i, j));
      } else if (what == SPECTRUM) {
        kernel_add_spectrum(&k, INFINITY, count, at + i, entry(values, i, j));
      } else {
        add_bumps(&k, count, at + i, bump, entry(values, i, j));
      }
    }
  }
  UNPROTECT(1);
  return out;
}

/* The share of every harmonic of every component, end to end. */
/* A row for each peak: its share of its component, and its frequency. */
SEXP call_harmonic_shares(SEXP args) {
  const kernel k = read_kernel(args, true);
  const int peaks = kernel_peaks(&k);
  SEXP out = Rf_allocMatrix(REALSXP, peaks, 2);
  double *share = REAL(out);
  for (int j = 0; j < k.count; share += k.parts[j].harmonics, j++) {
    harmonic_shares(&k.parts[j], share);
    for (int h = 0; h < k.parts[j].harmonics; h++) {
      share[peaks + h] = peak_frequency(&k.parts[j], h);
    }
  }
  return out;
}

/* Transforms `x`, or inverts it, with one power for each equal stretch of it.
 */
SEXP call_transform(SEXP args) {
  const transform scaling = read_transform(field(args, "model"));
  const bool inverse = int_field(args, "inverse", 0, 1);
  int n = -1;
  int powers = -1;
  const double *const x =
      read_doubles(field(args, "x"), "x", &n, -DBL_MAX, DBL_MAX);
  const double *const power =
      read_doubles(field(args, "power"), "power", &powers, -10, 10);
  if (powers == 0 || n % powers != 0) {
    reject("power");
  }
  SEXP out = Rf_allocVector(REALSXP, n);
  for (int i = 0; i < n; i++) {
    REAL(out)
    [i] = (inverse ? transform_bounded : transform_forward)(
        &scaling, power[i / (n / powers)], x[i]);
  }
  return out;
}
