/* The only code that calls R while the core runs.
 *
 * R leaves a function by a long jump on an error, an interrupt or a restart, and a jump across a
 * Rust frame would skip its destructors and leave its threads running. So the request is read
 * before Rust starts, and whatever Rust needs of R afterwards goes through `guarded()`. That holds
 * a jump back, and `metainfluence_enter()` resumes it once Rust has returned.
 *
 * `rust/src/session.rs` declares the same types and functions. */

#define R_NO_REMAP
#include <Rinternals.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>

/* An R object as plain memory. `data` holds a vector's entries, the text of the first of some
 * strings, or the nodes of a list's items. */
struct node {
  const char *name;
  const void *data;
  size_t length;
  SEXP object;
  int type;
};

struct call {
  struct node request;
  SEXP entry, handle, progress, result;
  /* A pairlist that protects all that is made for Rust. */
  SEXP kept;
  SEXP jump;
  bool jumped;
  /* The call during which this one began, as from a handler of an interrupt. */
  struct call *outer;
};

/* Asking for the data of an ALTREP vector can allocate, fail or run R code. */
static struct node describe(SEXP object, const char *name) {
  struct node node = {name, NULL, 0, object, TYPEOF(object)};
  node.length = Rf_isVector(object) ? XLENGTH(object) : 0;
  if (node.length == 0) {
    return node;
  }
  if (node.type == REALSXP) {
    node.data = REAL_RO(object);
  } else if (node.type == INTSXP) {
    node.data = INTEGER_RO(object);
  } else if (node.type == LGLSXP) {
    node.data = LOGICAL_RO(object);
  } else if (node.type == STRSXP) {
    node.data = CHAR(STRING_ELT(object, 0));
  } else if (node.type == VECSXP) {
    SEXP names = PROTECT(Rf_getAttrib(object, R_NamesSymbol));
    struct node *items = (struct node *)R_alloc(node.length, sizeof(struct node));
    for (size_t i = 0; i < node.length; i++) {
      const char *key = Rf_isNull(names) ? "" : CHAR(STRING_ELT(names, i));
      items[i] = describe(VECTOR_ELT(object, i), key);
    }
    UNPROTECT(1);
    node.data = items;
  }
  return node;
}

static void leave_on_jump(void *landing, Rboolean jump) {
  if (jump) {
    longjmp(*(jmp_buf *)landing, 1);
  }
}

/* Runs `action`, and says whether it returned. After one jump nothing more is run. */
static bool guarded(struct call *call, SEXP (*action)(void *), void *task) {
  jmp_buf landing;
  if (call->jumped) {
    return false;
  }
  if (setjmp(landing)) {
    call->jumped = true;
    return false;
  }
  R_UnwindProtect(action, task, leave_on_jump, &landing, call->jump);
  return true;
}

static SEXP keep(struct call *call, SEXP object) {
  PROTECT(object);
  SETCDR(call->kept, Rf_cons(object, CDR(call->kept)));
  UNPROTECT(1);
  return object;
}

const struct node *metainfluence_request(struct call *call) { return &call->request; }

void metainfluence_answer(struct call *call, SEXP result) { call->result = result; }

struct poll {
  SEXP progress;
  double share;
};

static SEXP run_poll(void *task) {
  struct poll *poll = task;
  R_CheckUserInterrupt();
  if (!Rf_isNull(poll->progress)) {
    SEXP share = PROTECT(Rf_ScalarReal(poll->share));
    Rf_eval(PROTECT(Rf_lang2(poll->progress, share)), R_BaseEnv);
    UNPROTECT(2);
  }
  return R_NilValue;
}

/* Shows the progress, and says whether to go on. */
bool metainfluence_poll(struct call *call, double share) {
  struct poll poll = {call->progress, share};
  return guarded(call, run_poll, &poll);
}

struct vector {
  struct call *call;
  int type;
  size_t length;
  const void *items;
  SEXP names, made;
  void *data;
};

static SEXP make_vector(void *task) {
  struct vector *v = task;
  v->made = keep(v->call, Rf_allocVector(v->type, v->length));
  if (v->type == REALSXP) {
    v->data = REAL(v->made);
  } else if (v->type == INTSXP) {
    v->data = INTEGER(v->made);
  } else if (v->type == LGLSXP) {
    v->data = LOGICAL(v->made);
  } else if (v->type == STRSXP) {
    for (size_t i = 0; i < v->length; i++) {
      SET_STRING_ELT(v->made, i, Rf_mkCharCE(((const char *const *)v->items)[i], CE_UTF8));
    }
  } else if (v->type == VECSXP) {
    for (size_t i = 0; i < v->length; i++) {
      SET_VECTOR_ELT(v->made, i, ((const SEXP *)v->items)[i]);
    }
  }
  if (v->names != NULL) {
    Rf_setAttrib(v->made, R_NamesSymbol, v->names);
  }
  return R_NilValue;
}

/* A new vector, or a null pointer after a jump. Strings and lists are filled from `items`; for the
 * other types `data` gets the entries, which are not yet written. */
SEXP metainfluence_vector(struct call *call, int type, size_t length, const void *items, SEXP names,
                          void **data) {
  struct vector vector = {call, type, length, items, names, NULL, NULL};
  bool made = guarded(call, make_vector, &vector);
  *data = vector.data;
  return made ? vector.made : NULL;
}

static SEXP set_dimensions(void *task) {
  SEXP *objects = task;
  Rf_setAttrib(objects[0], R_DimSymbol, objects[1]);
  Rf_setAttrib(objects[0], R_DimNamesSymbol, objects[2]);
  return R_NilValue;
}

bool metainfluence_shape(struct call *call, SEXP vector, SEXP dim, SEXP dimnames) {
  SEXP objects[] = {vector, dim, dimnames};
  return guarded(call, set_dimensions, objects);
}

/* extendr protects an object on R's stack for a moment, which must not be what overflows it. */
static void check_protection_stack(void) {
  enum { ROOM = 64 };
  for (int i = 0; i < ROOM; i++) {
    PROTECT(R_NilValue);
  }
  UNPROTECT(ROOM);
}

static SEXP run_entry(void *task) {
  struct call *call = task;
  check_protection_stack();
  R_SetExternalPtrAddr(call->handle, call);
  Rf_eval(PROTECT(Rf_lang2(call->entry, call->handle)), R_BaseEnv);
  UNPROTECT(1);
  return R_NilValue;
}

static void end_call(void *task) {
  struct call *call = task;
  R_SetExternalPtrAddr(call->handle, call->outer);
}

/* Takes the handle, an `rs_*` function, its request, and NULL or a function that shows progress. */
SEXP metainfluence_enter(SEXP arguments) {
  struct call call = {.handle = CADR(arguments), .entry = CADDR(arguments), .result = R_NilValue};
  call.outer = R_ExternalPtrAddr(call.handle);
  call.progress = CAD4R(arguments);
  call.request = describe(CADDDR(arguments), "");
  call.kept = PROTECT(Rf_cons(R_NilValue, R_NilValue));
  call.jump = PROTECT(R_MakeUnwindCont());
  R_ExecWithCleanup(run_entry, &call, end_call, &call);
  if (call.jumped) {
    R_ContinueUnwind(call.jump);
  }
  /* R would count these references, and copy a result that is then changed. */
  for (SEXP cell = call.kept; cell != R_NilValue; cell = CDR(cell)) {
    SETCAR(cell, R_NilValue);
  }
  UNPROTECT(2);
  return call.result;
}

void metainfluence_hold(SEXP handle);

/* The handle through which every entry finds its call. extendr's wrappers enter each argument and
 * result in a table, which allocates as it fills. They only ever see this handle and NULL, so it
 * never does. Interrupts must be suspended, since the table itself is allocated here. */
SEXP metainfluence_open(SEXP arguments) {
  (void)arguments;
  SEXP handle = PROTECT(R_MakeExternalPtr(NULL, R_NilValue, R_NilValue));
  check_protection_stack();
  /* Twice the table, and garbage at once: if memory is short, it fails here and not in Rust. */
  Rf_allocVector(VECSXP, 200000);
  metainfluence_hold(handle);
  UNPROTECT(1);
  return handle;
}
