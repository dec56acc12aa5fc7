/* What the data say under each of some draws. */
#include <math.h>

#include "block/likelihood.h"
#include "bridge/calls.h"
#include "bridge/job.h"
#include "posterior/coefficients.h"

typedef struct {
  drawn_series given;
  engine_options options;
  double spacing;
  int widest; /* the most columns in the mean of any draw */
  event_prior events;
  const int *first_event; /* of each draw, among those of all */
  double *out[2];
} request;

static request read_request(SEXP args) {
  const request r = {.given = read_drawn_series(args)};
  if (r.given.data.at.n == 0 || r.given.count == 0) {
    reject("time");
  }
  return r;
}

static bool log_lik_slice(task *t, void *data, int index) {
  const request *const r = data;
  likelihood *const l = likelihood_new(t, &r->given.data, &r->options);
  (void)index;
  for (int i = 0; i < r->given.count; i++) {
    r->out[0][i] = likelihood_log_density(t, l, &r->given.draws[i]);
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
  request r = read_request(args);
  r.options = read_engine(field(args, "engine"), &r.given.data);
  for (int i = 0; r.options.kind == ENGINE_SEMISEPARABLE && i < r.given.count;
       i++) {
    if (!kernel_is_exponential(r.given.draws[i].part)) {
      reject("basis");
    }
  }
  SEXP out = PROTECT(named_list(names, 2));
  r.out[0] = add_matrix(out, 0, r.given.count, 1);
  r.out[1] = add_matrix(out, 1, 1, 1);
  const job work = {
      .tasks = 1, .threads = 1, .data = &r, .slice = log_lik_slice};
  job_run(&work);
  UNPROTECT(1);
  return out;
}

static void coefficients_of(task *t, void *data, int index) {
  const request *const r = data;
  const draw *const d = &r->given.draws[index];
  const int count = mean_column_count(&r->given.data, d->pieces);
  const matrix root =
      slab(r->out[1], r->widest, r->widest + WANDER_TERMS, index);
  matrix_zero(root);
  matrix_zero(slab(r->out[0], r->widest, 1, index));
  posterior_coefficients(t, &r->given.data, d, r->spacing,
                         r->out[0] + cells(r->widest, index),
                         submatrix(root, 0, 0, count, count + WANDER_TERMS));
}

/* For each draw, side by side: see posterior_coefficients(). Those with fewer
 * columns than others are padded with zeros. */
SEXP call_coefficients(SEXP args) {
  static const char *const names[] = {"mean", "root"};
  request r = read_request(args);
  for (int i = 0; i < r.given.count; i++) {
    r.widest = max_int(
        r.widest, mean_column_count(&r.given.data, r.given.draws[i].pieces));
  }
  const int count = r.widest;
  r.spacing = read_spacing(args, &r.given.data);
  SEXP out = PROTECT(named_list(names, 2));
  r.out[0] = add_matrix(out, 0, count, r.given.count);
  r.out[1] =
      add_matrix(out, 1, count, (double)(count + WANDER_TERMS) * r.given.count);
  job_for_each(r.given.count, r.given.threads, coefficients_of, &r);
  UNPROTECT(1);
  return out;
}

static void one_step_of(task *t, void *data, int index) {
  const request *const r = data;
  const size_t first = cells(r->given.data.at.n, index);
  posterior_one_step(t, &r->given.data, &r->given.draws[index],
                     r->out[0] + first, r->out[1] + first);
}

SEXP call_one_step(SEXP args) {
  static const char *const names[] = {"mean", "variance"};
  request r = read_request(args);
  SEXP out = PROTECT(named_list(names, 2));
  r.out[0] = add_matrix(out, 0, r.given.data.at.n, r.given.count);
  r.out[1] = add_matrix(out, 1, r.given.data.at.n, r.given.count);
  job_for_each(r.given.count, r.given.threads, one_step_of, &r);
  UNPROTECT(1);
  return out;
}

/* A column per draw: the standardised data, with the events taken out. */
SEXP call_values(SEXP args) {
  static const char *const names[] = {"values"};
  const drawn_series given = read_drawn_series(args);
  const int n = given.data.at.n;
  SEXP out = PROTECT(named_list(names, 1));
  double *const values = add_matrix(out, 0, n, given.count);
  for (int i = 0; i < given.count; i++) {
    draw_values(&given.data, &given.draws[i], values + cells(n, i));
  }
  UNPROTECT(1);
  return out;
}

static void lasting_of(task *t, void *data, int index) {
  const request *const r = data;
  const event_list events = r->given.draws[index].events;
  const shifts_on on =
      shifts_still_on(t, &r->events, events, r->given.data.at.n);
  double *const out = r->out[0] + (size_t)r->first_event[index];
  for (int j = 0; j < on.count; j++) {
    /* Each in turn takes the first place. */
    const double first = on.survival[0];
    on.survival[0] = on.survival[j];
    on.survival[j] = first;
    out[on.index[j]] =
        1 - passing_chance(&r->events, on.spells, 0, on.count, on.survival);
  }
}

/* The probability that each event of the draws never ends. */
SEXP call_lasting(SEXP args) {
  static const char *const names[] = {"lasting"};
  request r = read_request(args);
  r.events = read_event_durations(field(args, "events"));
  int *const first = call_alloc(r.given.count + 1, sizeof *first);
  for (int i = 0; i < r.given.count; i++) {
    first[i + 1] = first[i] + r.given.draws[i].events.count;
  }
  r.first_event = first;
  SEXP out = PROTECT(named_list(names, 1));
  r.out[0] = add_matrix(out, 0, first[r.given.count], 1);
  for (int j = 0; j < first[r.given.count]; j++) {
    r.out[0][j] = 0;
  }
  job_for_each(r.given.count, 1, lasting_of, &r);
  UNPROTECT(1);
  return out;
}
