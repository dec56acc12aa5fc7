/* Likelihoods, predictions and sample paths for given kernels. */
#include <float.h>
#include <math.h>

#include "block/likelihood.h"
#include "bridge/calls.h"
#include "bridge/job.h"

typedef struct {
  series data;
  const draw *draws;
  int count;
  int threads;
  points at;
  engine_options options;
  double spacing;
  covariate_split split;
  const double *seeds;      /* for paths: two per draw */
  const double *first_path; /* for paths: count + 1 column numbers */
  bool latent;              /* for paths: see posterior_sample() */
  double *out[4];
} request;

static request read_request(SEXP args, bool has_targets) {
  request r = {.data = read_series(field(args, "model"))};
  r.draws = read_draws(field(args, "draws"), &r.data, &r.count);
  r.threads = int_field(args, "cores", 1, TASKS_MAX);
  if (has_targets) {
    r.at = read_points(field(args, "at"), r.data.covariates);
  }
  return r;
}

static void require_data(const request *r) {
  if (r->data.at.n == 0 || r->count == 0) {
    reject("time");
  }
}

static double *add_matrix(SEXP list, int index, int rows, double columns) {
  if (rows * columns > 2e9 || columns > 2e9) {
    reject("size");
  }
  return REAL(
      SET_VECTOR_ELT(list, index, Rf_allocMatrix(REALSXP, rows, (int)columns)));
}

static bool log_lik_slice(task *t, void *data, int index) {
  const request *const r = data;
  likelihood *const l = likelihood_new(t, &r->data, &r->options);
  (void)index;
  for (int i = 0; i < r->count; i++) {
    r->out[0][i] = likelihood_log_density(t, l, &r->draws[i]);
    if (l->outcome == SOLVE_UNCONVERGED) {
      task_fail(t, solve_failure(l->outcome));
    }
  }
  r->out[1][0] = l->result.fallbacks;
  return true;
}

/* -Inf where the matrix is not positive definite. */
SEXP call_log_lik(SEXP args) {
  static const char *const names[] = {"log_lik", "fallbacks"};
  request r = read_request(args, false);
  r.options = read_engine(field(args, "engine"), &r.data);
  for (int i = 0; r.options.kind == ENGINE_SEMISEPARABLE && i < r.count; i++) {
    if (!kernel_is_exponential(r.draws[i].part)) {
      reject("basis");
    }
  }
  SEXP out = PROTECT(named_list(names, 2));
  r.out[0] = add_matrix(out, 0, r.count, 1);
  r.out[1] = add_matrix(out, 1, 1, 1);
  const job work = {
      .tasks = 1, .threads = 1, .data = &r, .slice = log_lik_slice};
  job_run(&work);
  UNPROTECT(1);
  return out;
}

static matrix slab(double *all, int rows, int columns, int index) {
  return matrix_over(all == NULL ? NULL
                                 : all + cells(rows, columns) * (size_t)index,
                     rows, columns);
}

static void moments_of(task *t, void *data, int index) {
  const request *const r = data;
  const draw *const d = &r->draws[index];
  const int count = mean_column_count(&r->data);
  const moments out = {.mean = slab(r->out[0], r->at.n, d->parts, index),
                       .variance = slab(r->out[1], r->at.n, d->parts, index),
                       .coefficients = slab(r->out[2], count, 2, index),
                       .split = r->split,
                       .coefficient_root =
                           slab(r->out[3], count, count, index)};
  posterior_moments(t, &r->data, d, &r->at, r->spacing, &out);
}

/* `list` is NULL, or has each covariate's `part`, from 0, and `origin`. It may
 * have the part of the `shifts`. */
static covariate_split read_split(SEXP list, int covariates, int parts) {
  if (Rf_isNull(list)) {
    return (covariate_split){0};
  }
  const double *const given =
      doubles_field(list, "part", covariates, 0, parts - 1);
  int *const part = call_alloc(covariates, sizeof *part);
  for (int c = 0; c < covariates; c++) {
    part[c] = (int)given[c];
  }
  return (covariate_split){
      part, doubles_field(list, "origin", covariates, -DBL_MAX, DBL_MAX),
      field(list, "shifts") == R_NilValue
          ? 0
          : int_field(list, "shifts", 0, parts - 1)};
}

/* Columns run over the parts (or mean and variance) within each draw. */
SEXP call_moments(SEXP args) {
  static const char *const names[] = {"mean", "variance", "coefficients",
                                      "coefficient_root"};
  request r = read_request(args, true);
  require_data(&r);
  r.spacing = number_field(args, "spacing", 0, DBL_MAX);
  const double extent = r.data.at.time[r.data.at.n - 1] - r.data.at.time[0];
  if (r.spacing > 0 && extent / r.spacing > 1e12) {
    reject("spacing");
  }
  r.split =
      read_split(field(args, "split"), r.data.covariates, r.draws[0].parts);
  const double columns = (double)r.count * r.draws[0].parts;
  SEXP out = PROTECT(named_list(names, 4));
  r.out[0] = add_matrix(out, 0, r.at.n, columns);
  if (int_field(args, "variance", 0, 1)) {
    r.out[1] = add_matrix(out, 1, r.at.n, columns);
  }
  const int count = mean_column_count(&r.data);
  r.out[2] = add_matrix(out, 2, count, 2.0 * r.count);
  if (r.at.n == 0 && r.out[1] != NULL) {
    r.out[3] = add_matrix(out, 3, count, (double)count * r.count);
  }
  job_for_each(r.count, r.threads, moments_of, &r);
  UNPROTECT(1);
  return out;
}

static void covariance_of(task *t, void *data, int index) {
  const request *const r = data;
  posterior_covariance(t, &r->data, &r->draws[index], &r->at,
                       r->out[0] + cells(r->at.n, index),
                       slab(r->out[1], r->at.n, r->at.n, index));
}

/* The covariance matrices of the draws stand side by side. */
SEXP call_covariance(SEXP args) {
  static const char *const names[] = {"mean", "covariance"};
  request r = read_request(args, true);
  require_data(&r);
  if (r.at.n == 0 || r.draws[0].parts != 1) {
    reject("at");
  }
  SEXP out = PROTECT(named_list(names, 2));
  r.out[0] = add_matrix(out, 0, r.at.n, r.count);
  r.out[1] = add_matrix(out, 1, r.at.n, (double)r.at.n * r.count);
  job_for_each(r.count, r.threads, covariance_of, &r);
  UNPROTECT(1);
  return out;
}

static void paths_of(task *t, void *data, int index) {
  enum { BATCH = 32 };
  const request *const r = data;
  const double *const half = r->seeds + cells(2, index);
  rng random = rng_seeded((uint64_t)half[0] << 32U | (uint64_t)half[1]);
  const int end = (int)r->first_path[index + 1];
  for (int first = (int)r->first_path[index]; first < end; first += BATCH) {
    posterior_sample(t, &r->data, &r->draws[index], &r->at, r->latent, &random,
                     matrix_over(r->out[0] + cells(r->at.n, first), r->at.n,
                                 min_int(BATCH, end - first)));
  }
}

/* Draw i fills the columns from first_path[i] up to first_path[i + 1]. */
SEXP call_paths(SEXP args) {
  static const char *const names[] = {"paths"};
  request r = read_request(args, true);
  r.latent = int_field(args, "latent", 0, 1);
  r.seeds = doubles_field(args, "seeds", 2 * r.count, 0, UINT32_MAX);
  r.first_path = doubles_field(args, "first_path", r.count + 1, 0, POINTS_MAX);
  for (int i = 0; i < r.count; i++) {
    if (r.first_path[0] != 0 || r.first_path[i] > r.first_path[i + 1] ||
        (r.draws[i].parts != 1 && !(r.latent && r.data.at.n > 0)) ||
        r.at.n == 0) {
      reject("first_path");
    }
  }
  SEXP out = PROTECT(named_list(names, 1));
  r.out[0] = add_matrix(out, 0, r.at.n, r.first_path[r.count]);
  job_for_each(r.count, r.threads, paths_of, &r);
  UNPROTECT(1);
  return out;
}

static void one_step_of(task *t, void *data, int index) {
  const request *const r = data;
  posterior_one_step(t, &r->data, &r->draws[index],
                     r->out[0] + cells(r->data.at.n, index),
                     r->out[1] + cells(r->data.at.n, index));
}

SEXP call_one_step(SEXP args) {
  static const char *const names[] = {"mean", "variance"};
  request r = read_request(args, false);
  require_data(&r);
  SEXP out = PROTECT(named_list(names, 2));
  r.out[1] = add_matrix(out, 1, r.data.at.n, r.count);
  r.out[0] = add_matrix(out, 0, r.data.at.n, r.count);
  job_for_each(r.count, r.threads, one_step_of, &r);
  UNPROTECT(1);
  return out;
}

/* A column per draw: the standardised data, with the events taken out. */
SEXP call_values(SEXP args) {
  static const char *const names[] = {"values"};
  const request r = read_request(args, false);
  const int n = r.data.at.n;
  SEXP out = PROTECT(named_list(names, 1));
  double *const values = add_matrix(out, 0, n, r.count);
  for (int i = 0; i < r.count; i++) {
    draw_values(&r.data, &r.draws[i], values + cells(n, i));
  }
  UNPROTECT(1);
  return out;
}
