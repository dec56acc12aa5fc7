/* What R needs to know of the build and the machine. */
#include <math.h>
#ifndef _WIN32
#include <sys/resource.h>
#include <unistd.h>
#endif

#include "bridge/calls.h"
#include "joint/joint.h"
#include "posterior/grid_smoother.h"
#include "sampler/chain.h"

static const char *basis_name(int i) {
  return basis_at(i) == NULL ? NULL : basis_at(i)->name;
}
static const char *path_name(int i) {
  return simd_available(i) == NULL ? NULL : simd_available(i)->name;
}
static const char *move_label(int i) {
  return i < MOVE_COUNT ? move_name((move)i) : NULL;
}

static SEXP listed(const char *(*name)(int)) {
  int count = 0;
  while (name(count) != NULL) {
    count++;
  }
  SEXP out = PROTECT(Rf_allocVector(STRSXP, count));
  for (int i = 0; i < count; i++) {
    SET_STRING_ELT(out, i, Rf_mkChar(name(i)));
  }
  UNPROTECT(1);
  return out;
}

/* The machine's memory, or the process's address space if that is less. */
static double memory_bytes(void) {
  double bytes = INFINITY;
#ifndef _WIN32
  const double installed =
      (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  struct rlimit limit;
  if (installed > 0) {
    bytes = installed;
  }
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    bytes = fmin(bytes, (double)limit.rlim_cur);
  }
#endif
  return bytes;
}

static SEXP limits(void) {
  enum { COUNT = 11 };
  static const char *const names[COUNT] = {
      "components",      "harmonics",    "one_block",   "holes",
      "groups",          "scan_points",  "scan_cycles", "members",
      "stacked_members", "stacked_rows", "pole_ratio"};
  static const int values[COUNT] = {
      COMPONENTS_MAX,      HARMONICS_MAX,    DENSE_ROWS_MAX,  HOLES_MAX,
      GROUPS_MAX,          SCAN_POINTS_MAX,  SCAN_CYCLES_MAX, MEMBERS_MAX,
      STACKED_MEMBERS_MAX, STACKED_ROWS_MAX, POLE_RATIO};
  SEXP out = PROTECT(named_list(names, COUNT));
  for (int i = 0; i < COUNT; i++) {
    SET_VECTOR_ELT(out, i, Rf_ScalarInteger(values[i]));
  }
  UNPROTECT(1);
  return out;
}

SEXP call_describe(SEXP args) {
  static const char *const names[] = {"bases", "paths", "moves", "memory",
                                      "limits"};
  (void)args;
  SEXP out = PROTECT(named_list(names, 5));
  SET_VECTOR_ELT(out, 0, listed(basis_name));
  SET_VECTOR_ELT(out, 1, listed(path_name));
  SET_VECTOR_ELT(out, 2, listed(move_label));
  SET_VECTOR_ELT(out, 3, Rf_ScalarReal(memory_bytes()));
  SET_VECTOR_ELT(out, 4, limits());
  UNPROTECT(1);
  return out;
}

/* For tests: `index` counts from 0 in the order that call_describe() gives. */
SEXP call_use_path(SEXP args) {
  const simd_path *const path =
      simd_available(int_field(args, "index", 0, 100));
  if (path == NULL) {
    reject("index");
  }
  simd = path;
  return R_NilValue;
}
