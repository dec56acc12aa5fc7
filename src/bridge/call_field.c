/* Runs the chains of a field, and evaluates its bumps: see field/field.h. */
#include <float.h>

#include "bridge/calls.h"
#include "bridge/job.h"
#include "bridge/record.h"
#include "field/field.h"

enum {
  FIELD_CELLS_MAX = 40000000,
  SCATTERED_MAX = 4000,
  FIELD_COLUMNS_MAX = 320
};

typedef struct {
  record own;
  field_state block;
  pile marks;
} field_record;

typedef struct {
  schedule plan; /* first, for schedule_run() */
  sampler moves;
  field_settings settings;
  field_record *records;
} field_sampling;

static field_space read_space(SEXP list) {
  field_space s = {.axes = int_field(list, "axes", 2, AXES_MAX)};
  memcpy(s.blur, doubles_field(list, "blur", s.axes, 0, 1),
         (size_t)s.axes * sizeof(double));
  return s;
}

/* R holds the matrices, and C only reads them. */
static places read_places(SEXP list, const field_settings *s, int columns) {
  places at = {.count = -1};
  const double size = (double)s->extent[0] * s->extent[1] * s->extent[2];
  const double *const given =
      read_doubles(field(list, "cell"), "cell", &at.count, 1, size);
  if ((double)at.count * fmax(columns, AXES_MAX) > 1e9) {
    reject("cell");
  }
  int *const cell = call_alloc(at.count, sizeof *cell);
  for (int i = 0; i < at.count; i++) {
    cell[i] = (int)given[i] - 1;
  }
  at.cell = cell;
  at.columns =
      matrix_over((double *)doubles_field(list, "columns", at.count * columns,
                                          -1e100, 1e100),
                  at.count, columns);
  if (s->scattered) {
    at.coordinate = matrix_over(
        (double *)doubles_field(list, "coordinate", at.count * s->space.axes,
                                -1e15, 1e15),
        at.count, s->space.axes);
  }
  return at;
}

static field_settings read_field(SEXP args, const sampler *moves) {
  field_settings s = {.space = read_space(args),
                      .extent = {1, 1, 1},
                      .scattered = int_field(args, "scattered", 0, 1),
                      .stretch_sd = positive_field(args, "stretch_sd"),
                      .noise = moves->rest.noise,
                      .noise_min = moves->rest.noise_min,
                      .max_components = moves->max_components,
                      .held = int_field(args, "held", 0, 1),
                      .draws = int_field(args, "draws", 0, 1)};
  const double *const extent =
      doubles_field(args, "extent", s.space.axes, 2, FIELD_CELLS_MAX);
  double size = 1;
  for (int i = 0; i < s.space.axes; i++) {
    s.extent[i] = (int)extent[i];
    size *= s.extent[i];
  }
  if (size > FIELD_CELLS_MAX || s.extent[0] % 2 != 0) {
    reject("extent");
  }
  const int columns = int_field(args, "columns", 1, FIELD_COLUMNS_MAX);
  s.seen = read_places(field(args, "seen"), &s, columns);
  s.wanted = read_places(field(args, "wanted"), &s, columns);
  s.y = doubles_field(args, "y", s.seen.count, -1e100, 1e100);
  if (s.seen.count == 0 ||
      (s.scattered &&
       max_int(s.seen.count, s.draws * s.wanted.count) > SCATTERED_MAX)) {
    reject("cell");
  }
  /* The other moves of the chain read what only a series has. */
  for (move m = 0; m < MOVE_COUNT; m++) {
    const bool own = m == MOVE_BUMP || m == MOVE_RESHAPE || m == MOVE_NOISE ||
                     m == MOVE_TRANSFER;
    if (!own && moves->probability[m] > 0) {
      reject("moves");
    }
  }
  return s;
}

/* Gives some components their `marks`, which R holds as a column for each. */
static void read_marks(SEXP list, int count, component *parts) {
  const double *const given =
      doubles_field(list, "marks", MARKS * count, -50, 50);
  bump_marks *const marks = call_alloc(count, sizeof *marks);
  for (int j = 0; j < count; j++) {
    memcpy(&marks[j], given + cells(MARKS, j), sizeof *marks);
    parts[j].marks = &marks[j];
  }
}

static bool advance(task *t, void *data, int index) {
  const field_sampling *const run = data;
  const schedule *const plan = &run->plan;
  field_record *const r = &run->records[index];
  chain *const c = &r->own.own.walker;
  const int done = plan->done[index];
  if (plan->cancelled || done == total_iterations(plan)) {
    return true;
  }
  if (c->block.self == NULL) {
    record_start(t, plan, &r->own);
    r->block = (field_state){
        .owner = t, .host = chain_host(c), .settings = &run->settings};
    chain_start(
        c, (run->settings.scattered ? scatter_block : grid_block)(&r->block));
  }
  record_before(plan, done, &r->own);
  r->block.reporting = is_kept(plan, done);
  if (run->settings.held) {
    c->block.redraw(c->block.self, &c->log_lik);
  } else {
    chain_iterate(c);
  }
  for (int j = 0; is_kept(plan, done) && j < c->now->count; j++) {
    pile_on(t, &r->marks, c->now->parts[j].marks, 1, sizeof(bump_marks));
  }
  record_after(t, plan, done, &r->own);
  plan->done[index] = done + 1;
  return false;
}

static SEXP finish(void *data, bool interrupted) {
  enum { PARTS = 7 };
  static const char *const names[PARTS] = {
      "record", "done", "interrupted", "marks", "last_marks", "sums", "path"};
  const field_sampling *const run = data;
  SEXP out = PROTECT(Rf_allocVector(VECSXP, run->plan.chains));
  for (int i = 0; i < run->plan.chains; i++) {
    const field_record *const r = &run->records[i];
    const state *const now = r->own.own.walker.now;
    SEXP one = SET_VECTOR_ELT(out, i, named_list(names, PARTS));
    SET_VECTOR_ELT(one, 0, write_record(&r->own));
    SET_VECTOR_ELT(one, 1, Rf_ScalarInteger(run->plan.done[i]));
    SET_VECTOR_ELT(one, 2, Rf_ScalarLogical(interrupted));
    SET_VECTOR_ELT(one, 3,
                   write_matrix(matrix_over((double *)r->marks.bytes, MARKS,
                                            r->marks.used)));
    double *const last = add_matrix(one, 4, MARKS, now->count);
    for (int j = 0; j < now->count; j++) {
      memcpy(last + cells(MARKS, j), now->parts[j].marks, sizeof(bump_marks));
    }
    SET_VECTOR_ELT(one, 5, write_matrix(r->block.sums));
    SET_VECTOR_ELT(
        one, 6,
        write_matrix(matrix_over(
            r->block.path, r->block.path == NULL ? 0 : r->block.sums.rows, 1)));
  }
  UNPROTECT(1);
  return out;
}

SEXP call_field(SEXP args) {
  field_sampling run = {.plan = read_schedule(args),
                        .moves = read_sampler(args)};
  const block_settings no_series = {0};
  run.settings = read_field(args, &run.moves);
  run.records = call_alloc(run.plan.chains, sizeof *run.records);
  for (int i = 0; i < run.plan.chains; i++) {
    SEXP list = VECTOR_ELT(field(args, "states"), i);
    saved_chain *const own = &run.records[i].own.own;
    read_chain(args, i, list, &run.moves, &no_series, own);
    read_marks(list, own->walker.now->count, own->walker.now->parts);
  }
  return schedule_run(&run.plan, advance, finish);
}

/* For the `components` of some draws, with their `marks`: the `density` of each
 * at each column of `frequency`, and its `spread`. */
SEXP call_bumps(SEXP args) {
  static const char *const names[] = {"density", "spread"};
  const field_space space = read_space(args);
  const prior kernels = read_prior(field(args, "prior"));
  const kernel k = read_kernel_of(args, &kernels, POINTS_MAX / MARKS);
  component *const parts = (component *)k.parts;
  read_marks(args, k.count, parts);
  int size = -1;
  const double *const frequency =
      read_doubles(field(args, "frequency"), "frequency", &size, -1, 1);
  const int count = size / space.axes;
  SEXP out = PROTECT(named_list(names, 2));
  double *const density = add_matrix(out, 0, count, k.count);
  double *const spread = add_matrix(out, 1, AXES_MAX * AXES_MAX, k.count);
  for (int j = 0; j < k.count; j++) {
    const bump b = bump_of(&space, &parts[j]);
    memcpy(spread + cells(AXES_MAX * AXES_MAX, j), b.spread, sizeof b.spread);
    for (int i = 0; i < count; i++) {
      density[cells(count, j) + (size_t)i] =
          bump_density(&b, frequency + cells(space.axes, i));
    }
  }
  UNPROTECT(1);
  return out;
}
