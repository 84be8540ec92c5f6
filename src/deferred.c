/* Vectors of numbers or logicals whose entries are made when they are first read.
 *
 * Until then `data1` is a pair of the length and the call that makes the entries. After that
 * `data2` is the result of that call. No method copies or serializes, so R does both as for any
 * vector, and neither a copy nor a saved file needs this library. */

#define R_NO_REMAP
#include <Rinternals.h>

#include <R_ext/Altrep.h>

static R_altrep_class_t deferred_numbers, deferred_logicals;

static R_xlen_t get_length(SEXP x) {
  SEXP made = R_altrep_data2(x);
  return Rf_isNull(made) ? (R_xlen_t)REAL(CAR(R_altrep_data1(x)))[0] : XLENGTH(made);
}

static void *entries_of(SEXP made) {
  return TYPEOF(made) == REALSXP ? (void *)REAL(made) : (void *)LOGICAL(made);
}

static const void *peek_at_entries(SEXP x) {
  SEXP made = R_altrep_data2(x);
  return Rf_isNull(made) ? NULL : entries_of(made);
}

/* R collects no garbage during this method, so its caller need not expect R code to run. After an
 * error or an interrupt the vector is as it was. */
static void *get_entries(SEXP x, Rboolean writable) {
  (void)writable;
  if (Rf_isNull(R_altrep_data2(x))) {
    SEXP made = PROTECT(Rf_eval(CDR(R_altrep_data1(x)), R_BaseEnv));
    if (TYPEOF(made) != TYPEOF(x) || XLENGTH(made) != XLENGTH(x)) {
      Rf_error("A bug in metainfluence; please report it: a deferred vector changed its shape");
    }
    /* A handler of an interrupt may have read the vector meanwhile. */
    if (Rf_isNull(R_altrep_data2(x))) {
      R_set_altrep_data2(x, made);
      R_set_altrep_data1(x, R_NilValue);
    }
    UNPROTECT(1);
  }
  return entries_of(R_altrep_data2(x));
}

/* The first read goes through R, which is what holds its garbage collector back. */
static double get_number(SEXP x, R_xlen_t at) {
  SEXP made = R_altrep_data2(x);
  return REAL(Rf_isNull(made) ? x : made)[at];
}

static int get_logical(SEXP x, R_xlen_t at) {
  SEXP made = R_altrep_data2(x);
  return LOGICAL(Rf_isNull(made) ? x : made)[at];
}

static R_altrep_class_t with_vector_methods(R_altrep_class_t kind) {
  R_set_altrep_Length_method(kind, get_length);
  R_set_altvec_Dataptr_method(kind, get_entries);
  R_set_altvec_Dataptr_or_null_method(kind, peek_at_entries);
  return kind;
}

void metainfluence_register_deferred(DllInfo *dll) {
  const char *package = "metainfluence";
  deferred_numbers = with_vector_methods(R_make_altreal_class("deferred_numbers", package, dll));
  deferred_logicals =
      with_vector_methods(R_make_altlogical_class("deferred_logicals", package, dll));
  R_set_altreal_Elt_method(deferred_numbers, get_number);
  R_set_altlogical_Elt_method(deferred_logicals, get_logical);
}

/* Takes an empty vector of the type, the length, the call, and a named list of attributes. */
SEXP metainfluence_defer(SEXP arguments) {
  R_altrep_class_t kind = TYPEOF(CADR(arguments)) == REALSXP ? deferred_numbers : deferred_logicals;
  SEXP recipe = PROTECT(Rf_cons(CADDR(arguments), CADDDR(arguments)));
  SEXP x = PROTECT(R_new_altrep(kind, recipe, R_NilValue));
  SEXP attributes = CAD4R(arguments);
  SEXP names = PROTECT(Rf_getAttrib(attributes, R_NamesSymbol));
  for (R_xlen_t i = 0; i < XLENGTH(attributes); i++) {
    Rf_setAttrib(x, Rf_install(CHAR(STRING_ELT(names, i))), VECTOR_ELT(attributes, i));
  }
  UNPROTECT(3);
  return x;
}
