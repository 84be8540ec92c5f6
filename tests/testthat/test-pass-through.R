# Our generics, called on another package's fit, against that package's own.

shared_generics <- c(
  leave1out = "metafor", baujat = "metafor", gosh = "metafor", blup = "metafor", ranef = "nlme"
)

# A method that tells all that it can see of its call. It is registered with the peer alone.
register_witness <- function(generic, package) {
  method <- function(x, column, ...) {
    invisible(list(
      call = match.call(), given = substitute(column), value = column, frame = parent.frame(),
      parent = sys.frame(sys.parent())
    ))
  }
  names(formals(method))[1] <- names(formals(getExportedValue(package, generic)))[1]
  registerS3method(generic, "metainfluence_witness", method, asNamespace(package))
}

for (generic in names(shared_generics)) {
  test_that(paste0(generic, "() passes on the caller's expressions, frame and invisibility"), {
    package <- shared_generics[[generic]]
    skip_if_not_installed(package)
    register_witness(generic, package)
    witness <- structure(list(), class = "metainfluence_witness")
    made <- 0
    make <- function() {
      made <<- made + 1
      witness
    }
    local_value <- 7
    reordered <- quote(verb(column = local_value, make()))
    named <- `names<-`(reordered, c("", "column", names(formals(get(generic)))[1]))
    for (call in list(quote(verb(make(), local_value + 1)), reordered, named)) {
      verb <- getExportedValue(package, generic)
      theirs <- withVisible(eval(call))
      verb <- getExportedValue("metainfluence", generic)
      made <- 0
      expect_identical(withVisible(eval(call)), theirs)
      expect_identical(made, 1)
      expect_false(theirs$visible)
    }
    forward <- function(...) verb(...)
    expect_identical(forward(make(), local_value + 1)[c("given", "value")], list(
      given = quote(local_value + 1), value = 8
    ))
    expect_error(verb(1), "no applicable method")
  })
}

test_that("metafor finds `cluster` in the data and in the caller, however it is called", {
  skip_if_not_installed("metafor", "5.0")
  res <- metafor::rma(yi, vi, data = transform(bcg, lab = rep_len(1:5, 13)))
  ways <- list(
    column = function(verb) verb(res, cluster = lab),
    reordered = function(verb) verb(cluster = lab, x = res),
    local = function(verb) {
      pairs <- rep_len(1:4, 13)
      verb(res, cluster = pairs)
    },
    mixed = function(verb, cut = 2) verb(res, cluster = pmax(lab, cut), transf = exp),
    dots = function(verb) (function(...) verb(...))(res, cluster = res$data$lab),
    lapply = function(verb) lapply(list(res), verb, cluster = res$data$lab)[[1]],
    map = function(verb) Map(verb, list(res), cluster = list(res$data$lab))[[1]],
    do_call = function(verb) do.call(verb, list(res, cluster = quote(lab)))
  )
  for (way in ways) {
    expected <- way(metafor::leave1out)
    expect_lt(length(expected$estimate), 6)
    expect_identical(way(leave1out), expected)
  }
})

test_that("metafor's errors and nlme's results are their own", {
  skip_if_not_installed("metafor")
  regression <- function() metafor::rma(yi, vi, mods = ~ablat, data = bcg)
  expect_identical(
    tryCatch(leave1out(regression()), error = identity),
    tryCatch(metafor::leave1out(regression()), error = identity)
  )
  mixed <- nlme::lme(distance ~ age, nlme::Orthodont, ~ 1 | Subject)
  expect_identical(ranef(standard = TRUE, mixed), nlme::ranef(mixed, standard = TRUE))
})

test_that("no method takes the place of a peer's, and stats gets no default method", {
  ours <- registered_methods()
  expect_gt(nrow(ours), 50)
  own_generics <- c(names(shared_generics), "forest", "funnel")
  expect_setequal(ours$generic[ours$class == "default"], own_generics)
  expect_null(getS3method("influence", "default", TRUE))
  for (generic in names(shared_generics)) {
    ours <- rbind(ours, data.frame(generic, class = served_classes(generic)))
  }
  for (peer in c("metafor", "meta", "netmeta", "nlme")) {
    if (nzchar(system.file(package = peer))) {
      theirs <- parseNamespaceFile(peer, dirname(system.file(package = peer)))$S3methods
      shared <- intersect(paste(ours$generic, ours$class), paste(theirs[, 1], theirs[, 2]))
      expect_identical(setdiff(shared, paste(c("forest", "funnel"), "default")), character())
    }
  }
})

test_that("metafor's fits of counts keep their own methods, also one that refuses them", {
  res <- peer_pooled(sparse_tables(), "OR")
  expect_identical(expect_silent(leave1out(res)), metafor::leave1out(res))
  expect_identical(on_null_device(baujat(res)), on_null_device(metafor::baujat(res)))
  mixed <- peer_glmm(sparse_tables(), "PLO", method = "EE")
  for (generic in c("baujat", "gosh")) {
    error_of <- function(package) {
      tryCatch(getExportedValue(package, generic)(mixed), error = conditionMessage)
    }
    expect_message(ours <- error_of("metainfluence"), paste0(generic, "\\(metafit\\(res\\)\\)"))
    expect_identical(ours, error_of("metafor"))
  }
})
