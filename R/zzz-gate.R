# Makes every method for a fit or a result begin with `x <- current_format(x)`, so that none can go
# on with an object as an earlier release stored it. R reads this file last, when all of them exist.

behind_gate <- function(method) {
  object <- as.name(names(formals(method))[1])
  body(method) <- call("{", call("<-", object, call("current_format", object)), body(method))
  method
}

local({
  package <- environment(behind_gate)
  for (name in ls(package, pattern = "[.]metafit($|_)")) {
    package[[name]] <- behind_gate(package[[name]])
  }
})
