#include "bridge/record.h"

#include <limits.h>
#include <string.h>

#include "bridge/calls.h"
#include "bridge/job.h"

enum { COLUMNS = 16 };
static const char *const column_names[COLUMNS] = {
    "J",           "noise",         "variance", "gamma",
    "eta",         "log_lik",       "power",    "lambda_shape",
    "lambda_rate", "trend_shape",   "knot",     "slope_variance",
    "fade",        "log_posterior", "events",   "pieces"};

void pile_on(task *t, pile *p, const void *items, int count, size_t size) {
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

schedule read_schedule(SEXP args) {
  schedule s = {.warmup = int_field(args, "warmup", 0, INT_MAX / 4),
                .thin = int_field(args, "thin", 1, INT_MAX / 4),
                .cancelled = field(args, "cancelled") != R_NilValue,
                .progress = field(args, "progress")};
  s.keep = int_field(args, "keep", 0, INT_MAX / 4 / s.thin);
  SEXP states = field(args, "states");
  if (TYPEOF(states) != VECSXP || XLENGTH(states) < 1 ||
      XLENGTH(states) > TASKS_MAX) {
    reject("states");
  }
  s.chains = LENGTH(states);
  s.done = call_alloc(s.chains, sizeof *s.done);
  for (int i = 0; i < s.chains; i++) {
    atomic_init(&s.done[i], 0);
  }
  s.cores = int_field(args, "cores", 1, TASKS_MAX);
  return s;
}

static void report(void *data) {
  const schedule *const s = data;
  double done = 0;
  for (int i = 0; i < s->chains; i++) {
    done += s->done[i];
  }
  SEXP mean = PROTECT(Rf_ScalarReal(done / s->chains));
  SEXP call = PROTECT(Rf_lang2(s->progress, mean));
  Rf_eval(call, R_BaseEnv);
  UNPROTECT(2);
}

SEXP schedule_run(schedule *s, bool (*slice)(task *, void *, int),
                  SEXP (*finish)(void *, bool)) {
  const job work = {.tasks = s->chains,
                    .threads = s->cores,
                    .data = s,
                    .slice = slice,
                    .finish = finish,
                    .report = Rf_isFunction(s->progress) ? report : NULL};
  return job_run(&work);
}

void record_start(task *t, const schedule *s, record *r) {
  r->draws = matrix_new(t, s->keep, COLUMNS);
  r->own.walker.counts.adapting = s->warmup > 0;
}

void record_before(const schedule *s, int done, record *r) {
  tally *const counts = &r->own.walker.counts;
  counts->adapting = done < s->warmup;
  if (done == s->warmup) {
    memset(counts->tried, 0, sizeof counts->tried);
    memset(counts->accepted, 0, sizeof counts->accepted);
    memset(counts->outcomes, 0, sizeof counts->outcomes);
  }
}

static void keep_draw(task *t, record *r) {
  const chain *const c = &r->own.walker;
  const state *const s = c->now;
  pile_on(t, &r->parts, s->parts, s->count, sizeof(component));
  pile_on(t, &r->events, s->events.item, s->events.count, sizeof(event));
  pile_on(t, &r->pieces, s->pieces.item, s->pieces.count, sizeof(held_piece));
  pile_on(t, &r->extra, s->extra, c->settings->rest.groups, sizeof(double));
  const double row[COLUMNS] = {s->count,
                               s->noise,
                               chain_variance(c),
                               c->hypers.gamma,
                               c->hypers.eta,
                               chain_log_density(c),
                               s->power,
                               c->hypers.lambda_shape,
                               c->hypers.lambda_rate,
                               s->slope.shape,
                               s->slope.knot,
                               s->slope.variance,
                               s->slope.fade,
                               chain_log_posterior(c),
                               s->events.count,
                               s->pieces.count};
  matrix_copy(submatrix(r->draws, r->kept++, 0, 1, COLUMNS), (view){row, 0, 1});
}

void record_after(task *t, const schedule *s, int done, record *r) {
  if (done < s->warmup) {
    chain_adapt(&r->own.walker, s->warmup - done - 1, s->warmup);
  }
  if (is_kept(s, done)) {
    keep_draw(t, r);
  }
}

static void copy_into(SEXP out, view from) {
  if (XLENGTH(out) > 0) {
    matrix_copy(matrix_over(REAL(out), Rf_nrows(out), Rf_ncols(out)), from);
  }
}

SEXP write_matrix(matrix from) {
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, from.rows, from.columns));
  copy_into(out, as_is(from));
  UNPROTECT(1);
  return out;
}

SEXP write_record(const record *r) {
  static const char *const names[] = {"state",  "draws", "components",
                                      "events", "extra", "pieces"};
  const int groups = r->own.walker.settings->rest.groups;
  SEXP out = PROTECT(named_list(names, 6));
  SET_VECTOR_ELT(out, 0, write_chain(&r->own));
  copy_into(
      SET_VECTOR_ELT(out, 1, named_matrix(r->kept, column_names, COLUMNS)),
      as_is(r->draws));
  SET_VECTOR_ELT(
      out, 2,
      write_components((const component *)r->parts.bytes, r->parts.used));
  SET_VECTOR_ELT(out, 3,
                 write_events((event_list){r->events.used,
                                           (const event *)r->events.bytes}));
  copy_into(SET_VECTOR_ELT(out, 4, Rf_allocMatrix(REALSXP, r->kept, groups)),
            (view){(const double *)r->extra.bytes, groups, 1});
  SET_VECTOR_ELT(out, 5,
                 write_pieces((piece_list){
                     r->pieces.used, (const held_piece *)r->pieces.bytes}));
  UNPROTECT(1);
  return out;
}
