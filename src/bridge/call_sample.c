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
  saved_chain own;
  atomic_int done; /* iterations */
  int kept;
  matrix draws;
  pile parts, events, extra;
  matrix hidden; /* a column for every `hidden_every` kept draws */
} record;

typedef struct {
  sampler settings;
  block_settings block;
  bool regression;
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
  const chain *const c = &r->own.walker;
  const state *const s = c->now;
  const kernel k = {s->count, s->parts};
  pile_on(t, &r->parts, s->parts, s->count, sizeof(component));
  pile_on(t, &r->events, s->events.item, s->events.count, sizeof(event));
  pile_on(t, &r->extra, s->extra, c->settings->rest.groups, sizeof(double));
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
    c->block.hidden_values(c->block.self,
                           entry(r->hidden, 0, r->kept / hidden_every - 1));
  }
}

static void start(task *t, const sampling *run, record *r) {
  chain *const c = &r->own.walker;
  r->draws = matrix_new(t, run->keep, COLUMNS);
  r->hidden = matrix_new(t, run->block.data.hidden.count,
                         run->keep / run->hidden_every);
  c->counts.adapting = run->warmup > 0;
  const block_host host = chain_host(c);
  chain_start(c, run->regression
                     ? lark_block(t, &run->block, host)
                     : process_block(t, &run->block, host, &r->own.saved));
}

static int total_iterations(const sampling *run) {
  return run->warmup + run->keep * run->thin;
}

static bool advance(task *t, void *data, int index) {
  const sampling *const run = data;
  record *const r = &run->records[index];
  chain *const c = &r->own.walker;
  if (run->cancelled) {
    return true;
  }
  if (c->block.self == NULL) {
    start(t, run, r);
  }
  for (int i = 0; i < SLICE_ITERATIONS && r->done < total_iterations(run);
       i++) {
    const int after_warmup = r->done - run->warmup;
    c->counts.adapting = after_warmup < 0;
    if (after_warmup == 0) {
      memset(c->counts.tried, 0, sizeof c->counts.tried);
      memset(c->counts.accepted, 0, sizeof c->counts.accepted);
      memset(c->counts.outcomes, 0, sizeof c->counts.outcomes);
    }
    task_check(t);
    chain_iterate(c);
    if (c->counts.adapting) {
      chain_adapt(c, -after_warmup - 1, run->warmup);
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
  static const char *const names[] = {"state",  "draws",       "components",
                                      "done",   "interrupted", "events",
                                      "latent", "extra"};
  const sampling *const run = data;
  SEXP out = PROTECT(Rf_allocVector(VECSXP, run->chains));
  for (int i = 0; i < run->chains; i++) {
    record *const r = &run->records[i];
    SEXP one = SET_VECTOR_ELT(out, i, named_list(names, 8));
    SET_VECTOR_ELT(one, 0, write_chain(&r->own));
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
    const int groups = run->block.data.groups;
    SEXP extra =
        SET_VECTOR_ELT(one, 7, Rf_allocMatrix(REALSXP, r->kept, groups));
    if (r->extra.used > 0) {
      matrix_copy(matrix_over(REAL(extra), r->kept, groups),
                  (view){(const double *)r->extra.bytes, groups, 1});
    }
    const int rows = run->block.data.hidden.count;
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
  sampling run = {0};
  read_settings(args, &run.settings, &run.block);
  run.regression = int_field(args, "regression", 0, 1);
  run.warmup = int_field(args, "warmup", 0, INT_MAX / 4);
  run.thin = int_field(args, "thin", 1, INT_MAX / 4);
  run.keep = int_field(args, "keep", 0, INT_MAX / 4 / run.thin);
  run.hidden_every = 1;
  if (run.block.data.hidden.count > 0) {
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
    read_chain(args, i, &run.settings, &run.block, &run.records[i].own);
    atomic_init(&run.records[i].done, 0);
  }
  const job work = {run.chains, int_field(args, "cores", 1, TASKS_MAX),
                    &run,       advance,
                    finish,     Rf_isFunction(run.progress) ? report : NULL};
  return job_run(&work);
}
