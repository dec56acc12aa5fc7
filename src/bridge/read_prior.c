#include <float.h>
#include <math.h>
#include <string.h>

#include "bridge/read.h"

/* The basis of item `index` of `count`. One name may stand for them all. */
static const basis *read_basis(SEXP list, int index, int count) {
  SEXP names = field(list, "basis");
  if (TYPEOF(names) == STRSXP &&
      (XLENGTH(names) == 1 || XLENGTH(names) == count)) {
    const char *const name = CHAR(STRING_ELT(names, index % LENGTH(names)));
    for (int i = 0; basis_at(i) != NULL; i++) {
      if (strcmp(name, basis_at(i)->name) == 0) {
        return basis_at(i);
      }
    }
  }
  reject("basis");
}

/* A carrier lies above its side bands, which come in pairs. It may be absent.
 */
static double read_carrier(SEXP list, int index, int count, int harmonics) {
  SEXP x = field(list, "carrier");
  if (x == R_NilValue) {
    return 0;
  }
  const double carrier =
      TYPEOF(x) == REALSXP && XLENGTH(x) == count ? REAL(x)[index] : -1;
  if (carrier != 0 &&
      !(2 * carrier > harmonics && carrier < 1e15 && harmonics % 2 == 0)) {
    reject("carrier");
  }
  return carrier;
}

/* `harmonics` and `decay` may be absent, for plain peaks. */
kernel read_kernel(SEXP list, bool signed_weights) {
  int count = -1;
  const double *const weight =
      read_doubles(field(list, "weight"), "weight", &count,
                   signed_weights ? -DBL_MAX : 0, DBL_MAX);
  const double *const frequency =
      doubles_field(list, "frequency", count, 0, DBL_MAX);
  const double *const lambda =
      doubles_field(list, "lambda", count, DBL_MIN, DBL_MAX);
  const bool plain = field(list, "harmonics") == R_NilValue;
  const double *const harmonics =
      plain ? NULL : doubles_field(list, "harmonics", count, 1, HARMONICS_MAX);
  const double *const decay =
      plain ? NULL : doubles_field(list, "decay", count, 0, DBL_MAX);
  component *const parts = call_alloc(count, sizeof *parts);
  for (int j = 0; j < count; j++) {
    parts[j] = (component){weight[j],
                           frequency[j],
                           lambda[j],
                           plain ? 0 : decay[j],
                           plain ? 1 : (int)harmonics[j],
                           SITE_SINGLE,
                           read_basis(list, j, count),
                           0,
                           NULL};
    parts[j].carrier = read_carrier(list, j, count, parts[j].harmonics);
  }
  return (kernel){count, parts};
}

levy read_levy(SEXP list) {
  static const char *const kinds[LEVY_KINDS] = {"gamma", "symmetric_gamma",
                                                "stable"};
  return levy_new((levy_kind)choice_field(list, "process", kinds, LEVY_KINDS),
                  number_field(list, "epsilon", 1e-100, 100),
                  number_field(list, "alpha", 0.01, 1.999));
}

static hyperprior read_hyperprior(SEXP list, const char *name) {
  const double *const pair = doubles_field(list, name, 2, 0, DBL_MAX);
  if (pair[0] > 0 && (pair[1] == 0 || pair[0] < 0.01 || pair[0] > 1e6)) {
    reject(name);
  }
  return (hyperprior){pair[0], pair[1]};
}

static void read_sites(SEXP list, prior *p) {
  p->sites = -1;
  p->site_probability =
      read_doubles(field(list, "probability"), "probability", &p->sites, 0, 1);
  const double *const low = doubles_field(list, "low", p->sites, 0, DBL_MAX);
  const double *const high = doubles_field(list, "high", p->sites, 0, DBL_MAX);
  const double *const harmonics =
      doubles_field(list, "harmonics", p->sites, 1, HARMONICS_MAX);
  if (p->sites < SITE_FIRST_ATOM || p->sites > SITES_MAX) {
    reject("sites");
  }
  const double *const shortest =
      doubles_field(list, "shortest", p->sites, 0, DBL_MAX);
  const double *const longest =
      doubles_field(list, "longest", p->sites, 0, DBL_MAX);
  const double *const least = doubles_field(list, "least", p->sites, 0, 100);
  site *const all = call_alloc(p->sites, sizeof *all);
  for (int s = 0; s < p->sites; s++) {
    all[s] = (site){low[s],
                    high[s],
                    (int)harmonics[s],
                    read_basis(list, s, p->sites),
                    read_carrier(list, s, p->sites, (int)harmonics[s]),
                    shortest[s],
                    longest[s],
                    p->jumps};
    if (least[s] > p->jumps.epsilon) {
      all[s].jumps = levy_new(p->jumps.kind, least[s], p->jumps.alpha);
    }
    if (longest[s] > 0 &&
        !(high[s] == 0 && shortest[s] > 0 && shortest[s] < longest[s])) {
      reject("longest");
    }
    if (s < SITE_FIRST_ATOM ? low[s] >= high[s] || all[s].carrier != 0
                            : low[s] != high[s]) {
      reject("sites");
    }
  }
  p->site = all;
}

prior read_prior(SEXP list) {
  prior p = {.jumps = read_levy(list)};
  read_sites(field(list, "sites"), &p);
  prior_set_slow(&p, number_field(list, "slow_share", 0, 0.999),
                 positive_field(list, "slowest"));
  p.span = positive_field(list, "span");
  p.log_steady = log(positive_field(list, "steady"));
  p.ceiling = positive_field(list, "ceiling");
  p.lambda_min = positive_field(list, "lambda_min");
  p.decay_mean = positive_field(list, "decay_mean");
  SEXP hyperpriors = field(list, "hyperpriors");
  p.gamma = read_hyperprior(hyperpriors, "gamma");
  p.inverse_eta = read_hyperprior(hyperpriors, "eta");
  p.lambda_shape = read_hyperprior(hyperpriors, "lambda_shape");
  p.lambda_rate = read_hyperprior(hyperpriors, "lambda_rate");
  return p;
}

hyper read_hyper(SEXP list, const prior *p) {
  hyper h = {number_field(list, "gamma", 0, DBL_MAX),
             positive_field(list, "eta"),
             number_field(list, "lambda_shape", DBL_MIN, 1e8),
             positive_field(list, "lambda_rate"), 0};
  hyper_refresh(p, &h);
  if (!isfinite(h.lambda_log_norm)) {
    reject("lambda_shape");
  }
  return h;
}
