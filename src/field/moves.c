/* The moves of a field's bumps. Each returns the log of its ratio less the
 * likelihood's, as those of sampler/moves.h do. */
#include "field/field.h"
#include "numeric/search.h"
#include "numeric/special.h"

/* The share of births that follow the guide and not the prior. */
static const double informed_share = 0.8;
/* The standard deviation of the log of a suggested weight. */
static const double weight_sd = 1.5;
/* A step's size is log-uniform over this range below its largest. */
static const double step_range = 5.5;
/* A background is the geometric mean over this many bins of the first axis. */
enum { BACKGROUND_BINS = 16 };

void field_prepare(field_state *f) {
  task *const t = f->owner;
  const int wanted = f->settings->wanted.count;
  f->grid = torus_new(t, f->settings->extent);
  const size_t bins = (size_t)f->grid.transform.bins;
  f->power = task_doubles(t, bins);
  f->hints = (bump_guide){task_doubles(t, bins), task_doubles(t, bins + 1)};
  f->room = task_alloc(t, COMPONENTS_MAX + 1, sizeof *f->room);
  f->sums = matrix_new(t, wanted, SUMS);
  f->path = task_doubles(t, (size_t)wanted);
  for (int j = 0; j < f->host.now->count; j++) {
    f->room[j] = *f->host.now->parts[j].marks;
    f->host.now->parts[j].marks = &f->room[j];
  }
}

void field_report(const field_state *f, int place, double mean,
                  double variance) {
  *entry(f->sums, place, SUM_MEAN) += mean;
  *entry(f->sums, place, SUM_SQUARE) += mean * mean;
  *entry(f->sums, place, SUM_VARIANCE) += variance;
}

/* A bin's chance grows fast with its power over its background, up to a cap.
 * After the warm-up that background comes from the periodogram alone, so the
 * guide does not depend on the state that it moves. */
void field_guide(const field_state *f, const double *spectrum) {
  const int bins = f->grid.transform.bins;
  const bump_guide *const g = &f->hints;
  for (int first = 0; first < bins; first += BACKGROUND_BINS) {
    const int count = min_int(BACKGROUND_BINS, bins - first);
    double level = 0;
    for (int k = first; spectrum == NULL && k < first + count; k++) {
      level += log(f->power[k] + 1e-100) / count;
    }
    /* The geometric mean of exponential values is 0.56 of their mean. */
    level = exp(level) / 0.56;
    for (int k = first; k < first + count; k++) {
      g->background[k] = spectrum == NULL ? level : spectrum[k];
      g->cumulative[k + 1] =
          g->cumulative[k] + 5 +
          exp(fmin(0.9 * f->power[k] / g->background[k], 11));
    }
  }
}

/* Marks that no component of the current state has. */
static bump_marks *spare_marks(const field_state *f) {
  bool used[COMPONENTS_MAX + 1] = {false};
  for (int j = 0; j < f->host.now->count; j++) {
    used[f->host.now->parts[j].marks - f->room] = true;
  }
  int slot = 0;
  while (used[slot]) {
    slot++;
  }
  return &f->room[slot];
}

/* Of c and -c, a component keeps the one whose first entry is not negative. */
static void set_centre(const field_state *f, const double *centre, component *x,
                       bump_marks *marks) {
  const double first = remainder(centre[0], 1);
  x->frequency = fabs(first);
  for (int i = 1; i < f->settings->space.axes; i++) {
    marks->frequency[i - 1] = remainder(first < 0 ? -centre[i] : centre[i], 1);
  }
}

static double log_prior(const field_state *f, const component *x) {
  return prior_log_component(f->host.kernels, f->host.hypers, x);
}

/* The log of a weight at which a bump shows as much as the periodogram does. A
 * wide one is seen at a lower height. */
static double suggested(const field_state *f, const component *x, int bin) {
  const bump b = bump_of(&f->settings->space, x);
  const double bins = fmax(f->grid.transform.size * b.weight / b.height / 2, 1);
  const double level = f->hints.background[bin];
  const double height = fmax(f->power[bin] - level, level) / sqrt(bins);
  return log(height * b.weight / b.height);
}

/* The density of a guided birth over the prior's. A bin on the first or last
 * plane of the first axis lies half outside its range, and that half is lost.
 */
static double guided_ratio(const field_state *f, const component *x) {
  const torus *const g = &f->grid;
  const double centre[AXES_MAX] = {x->frequency, x->marks->frequency[0],
                                   x->marks->frequency[1]};
  const int bin = torus_bin(g, centre);
  const double *const cumulative = f->hints.cumulative;
  const double chance =
      (cumulative[bin + 1] - cumulative[bin]) / cumulative[g->transform.bins];
  const levy *const jumps = jumps_of(f->host.kernels, x);
  const double size = log(fabs(x->weight));
  const double weight =
      normal_log_density(size, suggested(f, x, bin), weight_sd) - size -
      (levy_signed(jumps) ? M_LN2 : 0) -
      levy_log_density(jumps, f->host.hypers->eta, x->weight);
  return chance * g->transform.size / 2 * exp(weight);
}

/* As in sampler/move_birth.c, for x beside so many others. All that the guide
 * does not choose comes from the prior, and cancels. */
static double birth_ratio(const field_state *f, const component *x,
                          int others) {
  const double proposal =
      is_atom(x) ? 1 : 1 - informed_share + informed_share * guided_ratio(f, x);
  return prior_log_birth_rate(f->host.kernels, f->host.hypers, others) -
         log((others + 1) * proposal);
}

static double birth(const field_state *f) {
  rng *const r = f->host.random;
  const torus *const g = &f->grid;
  state *const next = f->host.next;
  if (next->count >= f->settings->max_components) {
    return -INFINITY;
  }
  bump_marks *const marks = spare_marks(f);
  component x = prior_draw(f->host.kernels, f->host.hypers, r);
  *marks = (bump_marks){0};
  x.marks = marks;
  for (int k = 0; k < stretch_count(&f->settings->space); k++) {
    marks->stretch[k] = f->settings->stretch_sd * rng_normal(r);
  }
  for (int i = 1; !is_atom(&x) && i < f->settings->space.axes; i++) {
    marks->frequency[i - 1] = rng_uniform(r) - 0.5;
  }
  if (!is_atom(&x) && rng_uniform(r) < informed_share) {
    const int bins = g->transform.bins;
    const int bin = interval_at(f->hints.cumulative, bins,
                                rng_uniform(r) * f->hints.cumulative[bins]);
    double centre[AXES_MAX];
    torus_frequency(g, bin, centre);
    for (int i = 0; i < AXES_MAX; i++) {
      centre[i] += (rng_uniform(r) - 0.5) / g->extent[i];
    }
    if (centre[0] < 0 || centre[0] > 0.5) {
      return -INFINITY;
    }
    set_centre(f, centre, &x, marks);
    x.weight = copysign(exp(suggested(f, &x, bin) + weight_sd * rng_normal(r)),
                        x.weight);
  }
  next->parts[next->count++] = x;
  return log_prior(f, &x) > -INFINITY ? birth_ratio(f, &x, next->count - 1)
                                      : -INFINITY;
}

static double death(const field_state *f) {
  state *const next = f->host.next;
  if (next->count == 0) {
    return NOT_APPLICABLE;
  }
  const int index = rng_index(f->host.random, next->count);
  next->parts[index] = next->parts[--next->count];
  return -birth_ratio(f, &f->host.now->parts[index], next->count);
}

/* A step of the centre, in proportion to the bump's width, which it keeps. */
static void move_centre(const field_state *f, double size, component *x,
                        bump_marks *marks) {
  const bump b = bump_of(&f->settings->space, x);
  double centre[AXES_MAX] = {0};
  for (int i = 0; i < b.axes; i++) {
    centre[i] =
        b.centre[i] + size * rng_normal(f->host.random) / sqrt(b.inverse[i][i]);
  }
  set_centre(f, centre, x, marks);
}

/* A step to a neighbouring smoothness, whose lengths are in a random ratio. */
static double move_smoothness(const field_state *f, component *x) {
  const int side = 2 * rng_index(f->host.random, 2) - 1;
  const int next = x->site + side;
  if (next < SITE_FIRST_ATOM || next >= f->host.kernels->sites) {
    return -INFINITY;
  }
  const double step = -side * rng_uniform(f->host.random);
  prior_place(f->host.kernels, x, next, 0);
  x->lambda *= exp(step);
  return step;
}

typedef enum {
  STEP_WEIGHT,
  STEP_LENGTH,
  STEP_RIDGE,
  STEP_STRETCH,
  STEP_OWN,
  STEPS
} step_kind;

/* Symmetric steps in the logs of the weight and the length, whose Jacobians are
 * those steps, and in the marks. The data see a Matern's weight and length
 * mostly through one product, which a step along the ridge keeps. */
static double reshape(const field_state *f) {
  rng *const r = f->host.random;
  if (f->host.now->count == 0) {
    return NOT_APPLICABLE;
  }
  const int index = rng_index(r, f->host.now->count);
  const component *const old = &f->host.now->parts[index];
  component *const x = &f->host.next->parts[index];
  bump_marks *const marks = spare_marks(f);
  *marks = *old->marks;
  x->marks = marks;
  const bool wide = is_atom(x) && !f->settings->scattered;
  const double size =
      1.5 * exp(-rng_uniform(r) * step_range * (wide ? 1 : 0.5));
  const double step = size * rng_normal(r);
  const step_kind kind = (step_kind)rng_index(r, STEPS);
  double log_ratio = 0;
  if (kind == STEP_STRETCH) {
    const int k = rng_index(r, stretch_count(&f->settings->space));
    marks->stretch[k] += step;
    log_ratio =
        normal_log_density(marks->stretch[k], 0, f->settings->stretch_sd) -
        normal_log_density(old->marks->stretch[k], 0, f->settings->stretch_sd);
  } else if (kind == STEP_OWN && is_atom(x)) {
    log_ratio = move_smoothness(f, x);
  } else if (kind == STEP_OWN) {
    move_centre(f, size, x, marks);
  } else {
    const double ridge = is_atom(x) ? 2 * (x->site - SITE_FIRST_ATOM) + 1 : -1;
    const double in_length = kind == STEP_WEIGHT ? 0 : step;
    const double in_weight =
        kind == STEP_WEIGHT ? step : (kind == STEP_RIDGE) * ridge * step;
    x->lambda *= exp(in_length);
    x->weight *= exp(in_weight);
    log_ratio = in_length + in_weight;
  }
  return log_ratio + log_prior(f, x) - log_prior(f, old);
}

double field_propose(void *self, move m) {
  const field_state *const f = self;
  if (m == MOVE_BUMP) {
    return rng_index(f->host.random, 2) == 0 ? birth(f) : death(f);
  }
  return m == MOVE_RESHAPE ? reshape(f) : NOT_APPLICABLE;
}
