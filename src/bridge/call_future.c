/* The future under each of some draws: see posterior/future.h. */
#include <float.h>

#include "bridge/calls.h"
#include "bridge/job.h"

enum { PATHS_AT_ONCE = 32 };

typedef struct {
  drawn_series given;
  outlook ahead;
  event_outlook events;
  volatility scale;
  scale_plan scales;
  void (*each)(task *t, void *data, int index);
  int copies;               /* of each draw, in the variances of a mixture */
  const double *seeds;      /* for paths: two per draw */
  const double *first_path; /* for paths: count + 1 column numbers */
  double *out[2];
} request;

/* `list` is NULL, or has each covariate's `part`, from 0, and `origin`, and the
 * part of the `shifts`. */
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
      int_field(list, "shifts", 0, parts - 1)};
}

static void read_request(SEXP args, request *r) {
  r->given = read_drawn_series(args);
  const series *const s = &r->given.data;
  SEXP at = field(args, "at");
  outlook *const o = &r->ahead;
  *o = (outlook){.data = s,
                 .at = read_points(at, s->covariates),
                 .latent = int_field(args, "latent", 0, 1)};
  if (r->given.count == 0 || o->at.n == 0) {
    reject("at");
  }
  const int parts = r->given.draws[0].parts;
  o->split = read_split(field(args, "split"), s->covariates, parts);
  if (s->groups > 0 && !o->latent) {
    o->group = doubles_field(at, "group", o->at.n, 0, s->groups - 1);
  }
  SEXP events = field(args, "events");
  if (events != R_NilValue && s->at.n > 0) {
    r->events.prior = read_event_durations(events);
    r->events.unsized_row = read_rows(events, s->at.n, &r->events.unsized);
    o->events = &r->events;
  }
  if (field(args, "volatility") != R_NilValue) {
    r->scale = read_volatility(field(args, "volatility"));
    o->scales = &r->scales;
  }
  if (parts > 1 && (o->scales != NULL || !o->latent)) {
    reject("parts");
  }
}

static bool plan_scales(task *t, void *data, int index) {
  request *const r = data;
  (void)index;
  r->scales = scale_plan_new(t, &r->scale, &r->ahead.at, r->ahead.latent,
                             r->first_path != NULL);
  return true;
}

static void run_draws(void *data) {
  request *const r = data;
  job_for_each(r->given.count, r->given.threads, r->each, r);
}

/* The draws share a plan of the volatility, whose memory its own job holds. */
static void run(request *r) {
  if (r->ahead.scales == NULL) {
    run_draws(r);
  } else {
    job_run(&(job){.tasks = 1,
                   .threads = 1,
                   .data = r,
                   .slice = plan_scales,
                   .then = run_draws});
  }
}

static void moments_of(task *t, void *data, int index) {
  const request *const r = data;
  const draw *const d = &r->given.draws[index];
  const int n = r->ahead.at.n;
  future_moments(t, &r->ahead, d, index, slab(r->out[0], n, d->parts, index),
                 slab(r->out[1], n, d->parts * r->copies, index));
}

/* Columns run over the parts within each draw. The variances have `copies` of
 * each draw side by side, and are left out if that is 0. */
SEXP call_moments(SEXP args) {
  static const char *const names[] = {"mean", "variance"};
  request r = {.each = moments_of,
               .copies = int_field(args, "copies", 0, 10000)};
  read_request(args, &r);
  r.ahead.spacing = read_spacing(args, &r.given.data);
  const double columns = (double)r.given.count * r.given.draws[0].parts;
  SEXP out = PROTECT(named_list(names, 2));
  r.out[0] = add_matrix(out, 0, r.ahead.at.n, columns);
  if (r.copies > 0) {
    r.out[1] = add_matrix(out, 1, r.ahead.at.n, columns * r.copies);
  }
  run(&r);
  UNPROTECT(1);
  return out;
}

static void paths_of(task *t, void *data, int index) {
  const request *const r = data;
  const int n = r->ahead.at.n;
  rng random = rng_from_words(r->seeds + cells(2, index), 2);
  const int end = (int)r->first_path[index + 1];
  for (int first = (int)r->first_path[index]; first < end;
       first += PATHS_AT_ONCE) {
    future_paths(t, &r->ahead, &r->given.draws[index], &random,
                 matrix_over(r->out[0] + cells(n, first), n,
                             min_int(PATHS_AT_ONCE, end - first)));
  }
}

/* Draw i fills the columns from first_path[i] up to first_path[i + 1]. */
SEXP call_paths(SEXP args) {
  static const char *const names[] = {"paths"};
  request r = {.each = paths_of};
  read_request(args, &r);
  const int count = r.given.count;
  r.seeds = doubles_field(args, "seeds", 2 * count, 0, UINT32_MAX);
  r.first_path = doubles_field(args, "first_path", count + 1, 0, POINTS_MAX);
  for (int i = 0; i < count; i++) {
    if (r.first_path[0] != 0 || r.first_path[i] > r.first_path[i + 1]) {
      reject("first_path");
    }
  }
  SEXP out = PROTECT(named_list(names, 1));
  r.out[0] = add_matrix(out, 0, r.ahead.at.n, r.first_path[count]);
  run(&r);
  UNPROTECT(1);
  return out;
}

static void covariance_of(task *t, void *data, int index) {
  const request *const r = data;
  const int n = r->ahead.at.n;
  future_covariance(t, &r->ahead, &r->given.draws[index],
                    r->out[0] + cells(n, index), slab(r->out[1], n, n, index));
}

/* The covariance matrices of the draws stand side by side. */
SEXP call_covariance(SEXP args) {
  static const char *const names[] = {"mean", "covariance"};
  request r = {.each = covariance_of};
  read_request(args, &r);
  const int n = r.ahead.at.n;
  if (r.given.data.at.n == 0 || r.ahead.latent) {
    reject("at");
  }
  SEXP out = PROTECT(named_list(names, 2));
  r.out[0] = add_matrix(out, 0, n, r.given.count);
  r.out[1] = add_matrix(out, 1, n, (double)n * r.given.count);
  run(&r);
  UNPROTECT(1);
  return out;
}
