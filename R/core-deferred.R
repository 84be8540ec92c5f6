# Large vectors that are made only when they are first read; `src/deferred.c` has their class.

fewest_deferred <- 1e5

# The result of `make` for these `arguments`, which must be a new vector of this `type` ("double" or
# "logical") and `length`, with these `attributes`. To R it is an ordinary vector.
defer <- function(type, length, make, arguments, attributes = list()) {
  recipe <- as.call(c(make, arguments))
  if (length < fewest_deferred) {
    return(eval(recipe))
  }
  .External(c_defer, vector(type), as.double(length), recipe, attributes)
}
