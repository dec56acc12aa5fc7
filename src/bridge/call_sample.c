/* Runs chains, one task each, and records their draws. */
#include <limits.h>
#include <string.h>

#include "bridge/calls.h"
#include "bridge/chain_io.h"
#include "bridge/job.h"

enum { COLUMNS = 16, SLICE_ITERATIONS = 5 };
static const char *const column_names[COLUMNS] = {
    "J",           "noise",       "variance",      "gamma",
    "eta",         "log_lik",     "power",         "lambda_shape",
    "lambda_rate", "trend_shape", "knot",          "slope_variance",
    "damping",     "curve",       "log_posterior", "events"};

/* The items of all kept draws, end to end. */
typedef struct {
  char *bytes;
  int used, room;
} pile;

typedef struct {
  chain walker;
  bool started;
  atomic_int done; /* iterations */
  int kept;
  matrix draws;
  pile parts, events;
  matrix hidden; /* a column for every `hidden_every` kept draws */
} record;

typedef struct {
  sampler settings;
  engine_options options;
  bool regression, prior_only;
  bool cancelled; /* by an interrupt before this call, so nothing is run */
  int warmup, keep, thin;
  int hidden_every;
  int chains;
  record *records;
  SEXP progress;
} sampling;

static void pile_on(task *t, pile *p, const void *items, int count,
                    size_t size) {
  if (count == 0) {
    return;
  }
  if (p->bytes == NULL || p->used + count > p->room) {
    if (p->room > INT_MAX / 16) {
      task_fail(t, "Too many draws to keep. Raise `thin`.");
    }
    const int room = 2 * p->room + 64 * count;
    char *const larger = task_alloc(t, (size_t)room, size);
    if (p->bytes != NULL) {
      memcpy(larger, p->bytes, (size_t)p->used * size);
    }
    *p = (pile){larger, p->used, room};
  }
  memcpy(p->bytes + (size_t)p->used * size, items, (size_t)count * size);
  p->used += count;
}

static void keep_draw(task *t, record *r, int hidden_every) {
  const chain *const c = &r->walker;
  const state *const s = c->now;
  const kernel k = {s->count, s->parts};
  pile_on(t, &r->parts, s->parts, s->count, sizeof(component));
  pile_on(t, &r->events, s->events.item, s->events.count, sizeof(event));
  const double row[COLUMNS] = {s->count,
                               s->noise,
                               kernel_variance(&k),
                               c->hypers.gamma,
                               c->hypers.eta,
                               chain_log_density(c),
                               s->power,
                               c->hypers.lambda_shape,
                               c->hypers.lambda_rate,
                               s->slope.shape,
                               s->slope.knot,
                               s->slope.variance,
                               s->slope.damping,
                               s->slope.curve,
                               chain_log_posterior(c),
                               s->events.count};
  matrix_copy(submatrix(r->draws, r->kept++, 0, 1, COLUMNS), (view){row, 0, 1});
  if (r->hidden.rows > 0 && r->kept % hidden_every == 0) {
    chain_hidden_values(c, entry(r->hidden, 0, r->kept / hidden_every - 1));
  }
}

static void start(task *t, const sampling *run, record *r) {
  chain *const c = &r->walker;
  c->owner = t;
  c->target = run->regression
                  ? regression_likelihood(t, &run->settings.data)
                  : process_likelihood(t, &run->settings.data, &run->options);
  if (run->prior_only) {
    c->target.log_density = NULL;
    c->target.impute = NULL;
  }
  r->draws = matrix_new(t, run->keep, COLUMNS);
  r->hidden = matrix_new(t, run->settings.data.hidden.count,
                         run->keep / run->hidden_every);
  r->started = true;
  c->adapting = run->warmup > 0;
  chain_start(c);
}

static int total_iterations(const sampling *run) {
  return run->warmup + run->keep * run->thin;
}

static bool advance(task *t, void *data, int index) {
  const sampling *const run = data;
  record *const r = &run->records[index];
  chain *const c = &r->walker;
  if (run->cancelled) {
    return true;
  }
  if (!r->started) {
    start(t, run, r);
  }
  for (int i = 0; i < SLICE_ITERATIONS && r->done < total_iterations(run);
       i++) {
    const int after_warmup = r->done - run->warmup;
    c->adapting = after_warmup < 0;
    if (after_warmup == 0) {
      memset(c->tried, 0, sizeof c->tried);
      memset(c->accepted, 0, sizeof c->accepted);
      memset(c->outcomes, 0, sizeof c->outcomes);
    }
    chain_iterate(c);
    if (c->adapting) {
      reference_adapt(c, -after_warmup - 1, run->warmup);
    }
    if (after_warmup >= 0 && (after_warmup + 1) % run->thin == 0) {
      keep_draw(t, r, run->hidden_every);
    }
    r->done++;
  }
  return r->done == total_iterations(run);
}

static void report(void *data) {
  const sampling *const run = data;
  double done = 0;
  for (int i = 0; i < run->chains; i++) {
    done += run->records[i].done;
  }
  SEXP mean = PROTECT(Rf_ScalarReal(done / run->chains));
  SEXP call = PROTECT(Rf_lang2(run->progress, mean));
  Rf_eval(call, R_BaseEnv);
  UNPROTECT(2);
}

static SEXP finish(void *data, bool interrupted) {
  static const char *const names[] = {"state", "draws",       "components",
                                      "done",  "interrupted", "events",
                                      "latent"};
  const sampling *const run = data;
  SEXP out = PROTECT(Rf_allocVector(VECSXP, run->chains));
  for (int i = 0; i < run->chains; i++) {
    record *const r = &run->records[i];
    SEXP one = SET_VECTOR_ELT(out, i, named_list(names, 7));
    SET_VECTOR_ELT(one, 0, write_chain(&r->walker));
    SEXP draws =
        SET_VECTOR_ELT(one, 1, named_matrix(r->kept, column_names, COLUMNS));
    if (r->kept > 0) {
      matrix_copy(matrix_over(REAL(draws), r->kept, COLUMNS), as_is(r->draws));
    }
    SET_VECTOR_ELT(
        one, 2,
        write_components((const component *)r->parts.bytes, r->parts.used));
    SET_VECTOR_ELT(one, 3, Rf_ScalarInteger(r->done));
    SET_VECTOR_ELT(one, 4, Rf_ScalarLogical(interrupted));
    SET_VECTOR_ELT(one, 5,
                   write_events((event_list){r->events.used,
                                             (const event *)r->events.bytes}));
    const int rows = run->settings.data.hidden.count;
    const int columns = r->kept / run->hidden_every;
    SEXP hidden =
        SET_VECTOR_ELT(one, 6, Rf_allocMatrix(REALSXP, rows, columns));
    if (rows > 0 && columns > 0) {
      matrix_copy(matrix_over(REAL(hidden), rows, columns), as_is(r->hidden));
    }
  }
  UNPROTECT(1);
  return out;
}

SEXP call_sample(SEXP args) {
  sampling run = {.settings = read_sampler(args)};
  run.options = read_engine(field(args, "engine"), &run.settings.data);
  run.options.impute =
      run.options.order > 0 && int_field(field(args, "engine"), "impute", 0, 1);
  for (int s = 0; s < run.settings.kernels.sites; s++) {
    if (run.options.kind == ENGINE_SEMISEPARABLE &&
        !run.settings.kernels.site[s].shape->exponential) {
      reject("basis");
    }
  }
  run.regression = int_field(args, "regression", 0, 1);
  run.prior_only = int_field(args, "prior_only", 0, 1);
  run.warmup = int_field(args, "warmup", 0, INT_MAX / 4);
  run.thin = int_field(args, "thin", 1, INT_MAX / 4);
  run.keep = int_field(args, "keep", 0, INT_MAX / 4 / run.thin);
  run.hidden_every = 1;
  if (run.settings.data.hidden.count > 0) {
    run.hidden_every = int_field(field(args, "hidden"), "every", 1, INT_MAX);
    if (run.regression) {
      reject("hidden");
    }
  }
  run.cancelled = field(args, "cancelled") != R_NilValue;
  run.progress = field(args, "progress");
  SEXP states = field(args, "states");
  if (TYPEOF(states) != VECSXP || XLENGTH(states) < 1 ||
      XLENGTH(states) > TASKS_MAX) {
    reject("states");
  }
  run.chains = LENGTH(states);
  run.records = call_alloc(run.chains, sizeof(record));
  for (int i = 0; i < run.chains; i++) {
    run.records[i].walker = read_chain(VECTOR_ELT(states, i), &run.settings);
    atomic_init(&run.records[i].done, 0);
  }
  const job work = {run.chains, int_field(args, "cores", 1, TASKS_MAX),
                    &run,       advance,
                    finish,     Rf_isFunction(run.progress) ? report : NULL};
  return job_run(&work);
}
