/* Runs the chains of a joint model, one task each, and records their draws. */
#include <float.h>
#include <limits.h>

#include "bridge/calls.h"
#include "bridge/job.h"
#include "bridge/record.h"
#include "joint/joint.h"

typedef struct {
  joint walker;
  record *sources; /* and the common jumps */
  bool started;
  int kept;
  matrix values; /* a column for each kept draw: see write_values() */
  pile events;
} joint_record;

typedef struct {
  schedule plan; /* first, for schedule_run() */
  joint_settings settings;
  int effects; /* of all the series' covariates */
  joint_record *records;
} joint_sampling;

static SEXP list_field(SEXP list, const char *name, int length) {
  SEXP out = field(list, name);
  if (TYPEOF(out) != VECSXP || XLENGTH(out) != length) {
    reject(name);
  }
  return out;
}

static member read_member(SEXP list, int times) {
  member m = {.data = read_series(field(list, "model")),
              .learns_power = int_field(list, "learns_power", 0, 1)};
  int count = 0;
  m.rules = read_event_prior(field(list, "events"), &m.data);
  m.row = read_rows(list, times, &count);
  if (count != m.data.at.n || count == 0 || m.data.groups > 0) {
    reject("row");
  }
  int *const last = call_alloc(times, sizeof *last);
  for (int i = 1; i < times; i++) {
    last[i] =
        last[i - 1] + (last[i - 1] + 1 < count && m.row[last[i - 1] + 1] == i);
  }
  m.entry = last;
  if (field(list, "low") != R_NilValue) {
    m.low = doubles_field(list, "low", count, -1e100, 0);
    m.high = doubles_field(list, "high", count, 0, 1e100);
  }
  return m;
}

/* A source is plain: the series hold all but its kernel, noise and trend. */
static void check_source(const joint_settings *s, int r) {
  const block_settings *const b = &s->blocks[r];
  if (b->data.at.n != s->times || b->data.covariates > 0 ||
      b->data.hidden.count > 0 || b->data.error_variance != NULL ||
      b->data.scaling.unit > 0 || b->options.impute || has_events(&b->events) ||
      (r < s->size &&
       s->moves[r].max_components + s->moves[s->size].max_components >
           COMPONENTS_MAX)) {
    reject("sources");
  }
}

static void read_joint_settings(SEXP args, joint_sampling *run) {
  joint_settings *const s = &run->settings;
  s->stacked = int_field(args, "stacked", 0, 1);
  s->size = int_field(args, "size", 2,
                      s->stacked ? STACKED_MEMBERS_MAX : MEMBERS_MAX);
  s->least_spread = positive_field(args, "least_spread");
  s->most_spread = positive_field(args, "most_spread");
  sampler *const moves = call_alloc(s->size + 1, sizeof *moves);
  block_settings *const blocks = call_alloc(s->size + 1, sizeof *blocks);
  member *const members = call_alloc(s->size, sizeof *members);
  for (int r = 0; r <= s->size; r++) {
    read_settings(VECTOR_ELT(list_field(args, "sources", s->size + 1), r),
                  &moves[r], &blocks[r]);
  }
  s->moves = moves;
  s->blocks = blocks;
  s->members = members;
  s->times = blocks[0].data.at.n;
  check_source(s, s->size);
  double entries = 0;
  double hidden = 0;
  for (int p = 0; p < s->size; p++) {
    check_source(s, p);
    members[p] = read_member(
        VECTOR_ELT(list_field(args, "members", s->size), p), s->times);
    entries += members[p].data.at.n;
    for (int i = 0; i < members[p].data.at.n; i++) {
      hidden += is_hidden(&members[p], i);
    }
    run->effects += members[p].data.covariates;
  }
  const double all = (double)s->times * s->size;
  if (all > POINTS_MAX ||
      (s->stacked && fmax(entries, s->times) > STACKED_ROWS_MAX)) {
    reject("members");
  }
  s->unseen = (int)(s->stacked ? all : all - entries + hidden);
}

static double *copy_field(SEXP list, const char *name, int length, double low) {
  const double *const given = doubles_field(list, name, length, low, DBL_MAX);
  double *const copy = call_alloc(length + 1, sizeof *copy);
  for (int i = 0; i < length; i++) {
    copy[i] = given[i];
  }
  return copy;
}

static event_store read_member_events(SEXP table, const member *m) {
  const int n = m->data.at.n;
  return read_store(read_events(table, n), &m->rules, n);
}

/* A state may lack the `known` events. */
static void read_member_states(SEXP list, const joint_sampling *run, joint *j) {
  const int size = run->settings.size;
  const double *const power = doubles_field(list, "power", size, -10, 10);
  double *effect = copy_field(list, "effect", run->effects, -DBL_MAX);
  j->members = call_alloc(size, sizeof *j->members);
  for (int p = 0; p < size; p++) {
    const member *const m = &run->settings.members[p];
    SEXP known = field(list, "known") == R_NilValue
                     ? R_NilValue
                     : VECTOR_ELT(list_field(list, "known", size), p);
    j->members[p] = (member_state){
        power[p], effect,
        read_member_events(VECTOR_ELT(list_field(list, "events", size), p), m),
        read_member_events(known, m)};
    effect += m->data.covariates;
  }
}

static void read_joint_state(SEXP args, int index, const joint_sampling *run,
                             joint_record *out) {
  const joint_settings *const s = &run->settings;
  const int size = s->size;
  SEXP list = VECTOR_ELT(field(args, "states"), index);
  joint *const j = &out->walker;
  j->settings = s;
  j->chains = (chain **)call_alloc(size + 1, sizeof(chain *));
  j->saved = (saved_block **)call_alloc(size + 1, sizeof(saved_block *));
  out->sources = call_alloc(size + 1, sizeof(record));
  for (int r = 0; r <= size; r++) {
    saved_chain *const own = &out->sources[r].own;
    read_chain(args, index,
               VECTOR_ELT(list_field(list, "sources", size + 1), r),
               &s->moves[r], &s->blocks[r], own);
    j->chains[r] = &own->walker;
    j->saved[r] = &own->saved;
    if (r > 0 && field(args, "seeds") != R_NilValue) {
      own->walker.random =
          rng_seeded((uint64_t)(0x1p53 * rng_uniform(&j->chains[0]->random)));
    }
  }
  const int square = size * size;
  j->mix = (mixing){
      matrix_over(copy_field(list, "unmix", square, -DBL_MAX), size, size),
      matrix_over(copy_field(list, "loading", square, -DBL_MAX), size, size),
      copy_field(list, "spread", size, DBL_MIN),
      matrix_over(copy_field(list, "local", square, DBL_MIN), size, size)};
  j->fill = doubles_field(list, "unseen", s->stacked ? 0 : s->unseen, -DBL_MAX,
                          DBL_MAX);
  read_member_states(list, run, j);
}

static int value_count(const joint_sampling *run) {
  const int size = run->settings.size;
  return 1 + size * (size + 2) + run->effects + 3 * run->settings.unseen;
}

/* Writes the log density, W, the powers, the counts of events, the effects, and
 * the report of the unseen cells. */
static void write_values(const joint_sampling *run, const joint *j,
                         double *out) {
  const int size = run->settings.size;
  *out++ = joint_log_density(j);
  matrix_copy(matrix_over(out, size, size), as_is(j->mix.unmix));
  out += cells(size, size);
  double *effect = out + cells(2, size);
  for (int p = 0; p < size; p++) {
    out[p] = j->members[p].power;
    out[size + p] = j->members[p].events.count;
    for (int c = 0; c < run->settings.members[p].data.covariates; c++) {
      *effect++ = j->members[p].effect[c];
    }
  }
  j->link.report(j->link.self, matrix_over(effect, run->settings.unseen, 3));
}

static void keep_draw(task *t, const joint_sampling *run, joint_record *r) {
  const joint *const j = &r->walker;
  write_values(run, j, entry(r->values, 0, r->kept));
  for (int p = 0; p < run->settings.size; p++) {
    pile_on(t, &r->events, j->members[p].events.item,
            j->members[p].events.count, sizeof(event));
  }
  r->kept++;
}

static bool advance(task *t, void *data, int index) {
  const joint_sampling *const run = data;
  const schedule *const plan = &run->plan;
  joint_record *const r = &run->records[index];
  const int chains = run->settings.size + 1;
  if (plan->cancelled) {
    return true;
  }
  if (!r->started) {
    for (int c = 0; c < chains; c++) {
      record_start(t, plan, &r->sources[c]);
    }
    r->values = matrix_new(t, value_count(run), plan->keep);
    joint_start(t, &r->walker);
    r->started = true;
  }
  const int done = plan->done[index];
  if (done == total_iterations(plan)) {
    return true;
  }
  for (int c = 0; c < chains; c++) {
    record_before(plan, done, &r->sources[c]);
  }
  r->walker.keeping = is_kept(plan, done);
  joint_iterate(&r->walker);
  for (int c = 0; c < chains; c++) {
    record_after(t, plan, done, &r->sources[c]);
  }
  if (r->walker.keeping) {
    keep_draw(t, run, r);
  }
  plan->done[index]++;
  return false;
}

/* What read_joint_state() takes, but for the sources and the loadings. */
static SEXP write_state(const joint_sampling *run, const joint_record *r) {
  static const char *const names[] = {"unmix",  "spread", "local", "power",
                                      "effect", "events", "known", "values"};
  const joint *const j = &r->walker;
  const int size = run->settings.size;
  SEXP out = PROTECT(named_list(names, 8));
  SET_VECTOR_ELT(out, 0, write_matrix(j->mix.unmix));
  SET_VECTOR_ELT(out, 1, write_matrix(matrix_over(j->mix.spread, size, 1)));
  SET_VECTOR_ELT(out, 2, write_matrix(j->mix.local));
  SEXP power = SET_VECTOR_ELT(out, 3, Rf_allocVector(REALSXP, size));
  SET_VECTOR_ELT(
      out, 4, write_matrix(matrix_over(j->members[0].effect, run->effects, 1)));
  SEXP events = SET_VECTOR_ELT(out, 5, Rf_allocVector(VECSXP, size));
  SEXP known = SET_VECTOR_ELT(out, 6, Rf_allocVector(VECSXP, size));
  for (int p = 0; p < size; p++) {
    const member_state *const own = &j->members[p];
    REAL(power)[p] = own->power;
    SET_VECTOR_ELT(events, p, write_events(list_of(&own->events)));
    SET_VECTOR_ELT(known, p, write_events(list_of(&own->known)));
  }
  if (r->started) {
    SET_VECTOR_ELT(out, 7, write_matrix(j->values));
  }
  UNPROTECT(1);
  return out;
}

static SEXP finish(void *data, bool interrupted) {
  static const char *const names[] = {"state",  "sources", "values",
                                      "events", "done",    "interrupted"};
  const joint_sampling *const run = data;
  const int size = run->settings.size;
  SEXP out = PROTECT(Rf_allocVector(VECSXP, run->plan.chains));
  for (int i = 0; i < run->plan.chains; i++) {
    const joint_record *const r = &run->records[i];
    SEXP one = SET_VECTOR_ELT(out, i, named_list(names, 6));
    SET_VECTOR_ELT(one, 0, write_state(run, r));
    SEXP sources = SET_VECTOR_ELT(one, 1, Rf_allocVector(VECSXP, size + 1));
    for (int c = 0; c <= size; c++) {
      SET_VECTOR_ELT(sources, c, write_record(&r->sources[c]));
    }
    SET_VECTOR_ELT(
        one, 2,
        write_matrix(matrix_over(r->values.data, value_count(run), r->kept)));
    SET_VECTOR_ELT(one, 3,
                   write_events((event_list){r->events.used,
                                             (const event *)r->events.bytes}));
    SET_VECTOR_ELT(one, 4, Rf_ScalarInteger(run->plan.done[i]));
    SET_VECTOR_ELT(one, 5, Rf_ScalarLogical(interrupted));
  }
  UNPROTECT(1);
  return out;
}

SEXP call_joint(SEXP args) {
  joint_sampling run = {.plan = read_schedule(args)};
  read_joint_settings(args, &run);
  run.records = call_alloc(run.plan.chains, sizeof *run.records);
  for (int i = 0; i < run.plan.chains; i++) {
    read_joint_state(args, i, &run, &run.records[i]);
  }
  return schedule_run(&run.plan, advance, finish);
}
