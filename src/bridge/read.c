#include "bridge/read.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

void raise_error(const char *message) {
  SEXP package = PROTECT(Rf_mkString("levykernel"));
  SEXP text = PROTECT(Rf_mkString(message));
  SEXP call = PROTECT(Rf_lang2(Rf_install("abort"), text));
  Rf_eval(call, R_FindNamespace(package));
  Rf_error("%s", message);
}

void reject(const char *name) {
  char message[200];
  (void)snprintf(message, sizeof message,
                 "The fit, kernel or prior is damaged: `%s` is missing, or has "
                 "the wrong type, length or range.",
                 name);
  raise_error(message);
}

SEXP field(SEXP list, const char *name) {
  if (TYPEOF(list) != VECSXP) {
    reject(name);
  }
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); i++) {
    if (strcmp(CHAR(STRING_ELT(names, i)), name) == 0) {
      return VECTOR_ELT(list, i);
    }
  }
  return R_NilValue;
}

void *call_alloc(int count, size_t size) {
  return S_alloc((long)count + 1, (int)size);
}

const double *read_doubles(SEXP x, const char *name, int *length, double low,
                           double high) {
  const bool whole = TYPEOF(x) == INTSXP || TYPEOF(x) == LGLSXP;
  if ((!whole && TYPEOF(x) != REALSXP) || XLENGTH(x) > INT_MAX / 2 ||
      (*length >= 0 && XLENGTH(x) != *length)) {
    reject(name);
  }
  *length = LENGTH(x);
  double *const values = whole ? call_alloc(*length, sizeof(double)) : REAL(x);
  for (int i = 0; i < *length; i++) {
    if (whole) {
      values[i] = INTEGER(x)[i] == NA_INTEGER ? NAN : (double)INTEGER(x)[i];
    }
    if (!(isfinite(values[i]) && values[i] >= low && values[i] <= high)) {
      reject(name);
    }
  }
  return values;
}

const double *doubles_field(SEXP list, const char *name, int length, double low,
                            double high) {
  return read_doubles(field(list, name), name, &length, low, high);
}

double number_field(SEXP list, const char *name, double low, double high) {
  return *doubles_field(list, name, 1, low, high);
}

double positive_field(SEXP list, const char *name) {
  return number_field(list, name, DBL_MIN, DBL_MAX);
}

int int_field(SEXP list, const char *name, int low, int high) {
  return (int)number_field(list, name, low, high);
}

int choice_field(SEXP list, const char *name, const char *const *choices,
                 int count) {
  SEXP x = field(list, name);
  for (int i = 0; TYPEOF(x) == STRSXP && XLENGTH(x) == 1 && i < count; i++) {
    if (strcmp(CHAR(STRING_ELT(x, 0)), choices[i]) == 0) {
      return i;
    }
  }
  reject(name);
}

SEXP named_list(const char *const *names, int count) {
  SEXP list = PROTECT(Rf_allocVector(VECSXP, count));
  SEXP labels = PROTECT(Rf_allocVector(STRSXP, count));
  for (int i = 0; i < count; i++) {
    SET_STRING_ELT(labels, i, Rf_mkChar(names[i]));
  }
  Rf_setAttrib(list, R_NamesSymbol, labels);
  UNPROTECT(2);
  return list;
}

double *add_matrix(SEXP list, int index, int rows, double columns) {
  if (rows * columns > 2e9 || columns > 2e9) {
    reject("size");
  }
  return REAL(
      SET_VECTOR_ELT(list, index, Rf_allocMatrix(REALSXP, rows, (int)columns)));
}
