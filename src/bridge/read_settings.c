#include "bridge/read_settings.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <string.h>

static nuisance_prior read_nuisance(SEXP list) {
  nuisance_prior p = {.noise = {number_field(list, "noise_shape", 0, DBL_MAX),
                                number_field(list, "noise_rate", 0, DBL_MAX)}};
  p.noise_min = positive_field(list, "noise_min");
  p.learns_noise = int_field(list, "learns_noise", 0, 1);
  memcpy(p.shape_probability,
         doubles_field(list, "shape_probability", SHAPE_KINDS, 0, 1),
         sizeof p.shape_probability);
  p.fade_low = positive_field(list, "fade_low");
  p.fade_high = number_field(list, "fade_high", 1.01 * p.fade_low, 1e6);
  p.slope_low = positive_field(list, "slope_low");
  p.slope_high = positive_field(list, "slope_high");
  return p;
}

static guide read_guide(SEXP list, const prior *p) {
  guide g = {.bins = -1, .aliases = -1};
  g.log_height =
      read_doubles(field(list, "log_height"), "log_height", &g.bins, -700, 700);
  g.cumulative = doubles_field(list, "cumulative", g.bins + 1, 0, 1);
  if (g.bins == 0) {
    reject("log_height");
  }
  const site *const range = &p->site[SITE_SINGLE];
  double *const edge = call_alloc(g.bins + 1, sizeof *edge);
  for (int i = 0; i <= g.bins; i++) {
    edge[i] = range->low + (range->high - range->low) * i / g.bins;
  }
  g.edge = edge;
  g.sharpest = positive_field(list, "sharpest");
  g.lambda_high =
      number_field(list, "lambda_high", 1.01 * p->lambda_min, DBL_MAX);
  g.resolution = positive_field(list, "resolution");
  g.informed = number_field(list, "informed", 0, 0.999);
  g.harmonic = number_field(list, "harmonic", 0, 0.999);
  g.alias = read_doubles(field(list, "alias"), "alias", &g.aliases, 0, DBL_MAX);
  return g;
}

event_prior read_event_prior(SEXP list, const series *s) {
  event_prior p = {0};
  if (list == R_NilValue) {
    return p;
  }
  const int n = s->at.n;
  p = read_event_durations(list);
  p.rate = positive_field(list, "rate");
  p.scale = positive_field(list, "scale");
  p.sudden = positive_field(list, "sudden");
  p.apart = int_field(list, "apart", 1, INT_MAX);
  p.earliest = int_field(list, "earliest", 0, INT_MAX);
  p.youngest = int_field(list, "youngest", 1, p.apart);
  p.seasons = -1;
  p.season =
      read_doubles(field(list, "seasons"), "seasons", &p.seasons, 1, DBL_MAX);
  p.run_share = number_field(list, "run_share", 1e-12, 0.5);
  p.most_runs = int_field(list, "most_runs", 0, INT_MAX);
  p.most_outliers = int_field(list, "most_outliers", 0, INT_MAX);
  p.far_share = number_field(list, "far_share", 0, 1);
  p.far_scale = positive_field(list, "far_scale");
  p.guess =
      doubles_field(list, "guess", n, transform_least(&s->scaling), DBL_MAX);
  p.log_stray = doubles_field(list, "log_stray", n, -1e4, 1e4);
  if (field(list, "log_step") != R_NilValue) {
    p.log_step = doubles_field(list, "log_step", n, -1e4, 1e4);
  }
  if (field(list, "coded") != R_NilValue) {
    p.coded = doubles_field(list, "coded", n, 0, 1);
  }
  p.certain = doubles_field(list, "certain", n, 0, 1);
  return p;
}

static void read_moves(SEXP args, const char *name, double *probability) {
  memcpy(probability, doubles_field(args, name, MOVE_COUNT, 0, 1),
         MOVE_COUNT * sizeof(double));
  for (int m = MOVE_BIRTH; m <= MOVE_SPLIT; m += 2) {
    if (probability[m] != probability[m + 1]) {
      reject(name);
    }
  }
}

kernel read_kernel_of(SEXP list, const prior *p, int room) {
  enum { WEIGHT, FREQUENCY, LAMBDA, DECAY, HARMONICS, SITE, COLUMNS };
  int size = -1;
  const double *const table = read_doubles(
      field(list, "components"), "components", &size, -DBL_MAX, DBL_MAX);
  const int count = size / COLUMNS;
  if (size % COLUMNS != 0 || count > room) {
    reject("components");
  }
  component *const parts = call_alloc(count, sizeof *parts);
  for (int j = 0; j < count; j++) {
    const double where = table[j + SITE * count];
    component *const x = &parts[j];
    *x = (component){.weight = table[j + WEIGHT * count],
                     .lambda = table[j + LAMBDA * count],
                     .decay = table[j + DECAY * count]};
    if (where < 0 || where >= p->sites || table[j + FREQUENCY * count] < 0 ||
        x->lambda < p->lambda_min || x->decay < 0) {
      reject("components");
    }
    prior_place(p, x, (int)where, table[j + FREQUENCY * count]);
    if (prior_log_place(p, x) == -INFINITY) {
      reject("components");
    }
  }
  return (kernel){count, parts};
}

/* `list` is NULL for an empty pool. */
static pool read_pool(SEXP list, const sampler *s) {
  if (list == R_NilValue) {
    return (pool){0};
  }
  const kernel k = read_kernel_of(list, &s->kernels, POOL_MAX);
  return pool_new(&s->kernels, k.count, k.parts, s->hints.resolution,
                  call_alloc(k.count, sizeof(pool_entry)));
}

/* Each event is coded as EVENT_KINDS * row + kind, with rows from 0. */
static event_list read_pooled_events(SEXP list, int rows) {
  if (list == R_NilValue) {
    return (event_list){0};
  }
  int count = -1;
  const double *const place = read_doubles(field(list, "places"), "places",
                                           &count, 0, EVENT_KINDS * rows - 1);
  event *const item = call_alloc(count + 1, sizeof *item);
  for (int j = 0; j < count; j++) {
    if (j > 0 && place[j] < place[j - 1] + 1) {
      reject("places");
    }
    item[j] = (event){.kind = (event_kind)((int)place[j] % EVENT_KINDS),
                      .row = (int)place[j] / EVENT_KINDS};
  }
  return (event_list){count, item};
}

sampler read_sampler(SEXP args) {
  sampler s = {.kernels = read_prior(field(args, "prior")),
               .rest = read_nuisance(field(args, "nuisance"))};
  s.hints = read_guide(field(args, "guide"), &s.kernels);
  s.found = read_pool(field(args, "pool"), &s);
  read_moves(args, "moves", s.probability);
  read_moves(args, "inner_moves", s.inner_probability);
  /* The stand-in holds the mean and the events fixed. */
  for (int m = MOVE_TREND; m < MOVE_COUNT; m++) {
    if (s.inner_probability[m] > 0) {
      reject("inner_moves");
    }
  }
  s.max_components = int_field(args, "max_components", 1, COMPONENTS_MAX);
  s.steps = int_field(args, "steps", 1, 1000000);
  s.excursion_steps = int_field(args, "excursion_steps", 0, 1000000);
  s.scan_steps = int_field(args, "scan_steps", 0, 1000000);
  return s;
}

void read_settings(SEXP args, sampler *moves, block_settings *data) {
  block_settings s = {.data = read_series(field(args, "model"))};
  *moves = read_sampler(args);
  s.data.hidden = read_hidden(field(args, "hidden"), s.data.at.n);
  s.events = read_event_prior(field(args, "events"), &s.data);
  s.learns_noise = moves->rest.learns_noise;
  s.learns_power = int_field(field(args, "nuisance"), "learns_power", 0, 1);
  if (are_counts(&s.data.hidden) && s.learns_power) {
    reject("hidden");
  }
  s.found_events = read_pooled_events(field(args, "pool"), s.data.at.n);
  s.options = read_engine(field(args, "engine"), &s.data);
  s.options.impute =
      s.options.order > 0 && int_field(field(args, "engine"), "impute", 0, 1);
  for (int i = 0; i < moves->kernels.sites; i++) {
    if (s.options.kind == ENGINE_SEMISEPARABLE &&
        moves->kernels.site[i].shape->poles == 0) {
      reject("basis");
    }
  }
  s.has_stand_in = moves->excursion_steps > 0;
  s.has_scan = moves->scan_steps > 0;
  if (s.has_scan &&
      (s.options.impute ||
       !line_scan_serves(&moves->kernels, s.data.at.n, s.data.span))) {
    reject("scan_steps");
  }
  moves->rest.groups = s.data.groups;
  if (s.data.groups > 0) {
    moves->rest.group_noise = (hyperprior){
        positive_field(field(args, "nuisance"), "group_noise_shape"),
        moves->rest.noise.rate};
  }
  s.has_reference =
      s.has_stand_in || has_events(&s.events) || s.data.pieces.count > 0;
  s.prior_only = int_field(args, "prior_only", 0, 1);
  s.impute_every = int_field(args, "impute_every", 1, INT_MAX);
  *data = s;
}
