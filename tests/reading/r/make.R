# Writes the synthetic files beside it, which hold what only R itself can save. Run in this folder: Rscript make.R
trial <- data.frame(arm = rep(c("A", "B"), 3), cured = c(1, 0, 0, 1, 1, 0), age = c(51.5, 62, 43, 70, 38, 55))

model <- glm(cured ~ age, binomial, trial)
loop <- compiler::cmpfun(function(x) { for (i in 1:3) x <- x + i; function() x })
setClass("Visit", representation(day = "numeric"))
others <- list(
  as.raw(1:4), 1i, sum, .BaseNamespaceEnv, asNamespace("stats"), new.env(), new("Visit", day = 1),
  expression(a + b), as.character(c(1L, NA)), 1:2e9, as.pairlist(as.list(1:1500)), "a ? \"b\"\n", NA_real_
)
save(model, loop, others, trial, file = "workspace.RData", compress = "xz")
save(model, loop, others, trial, file = "workspace_ascii.RData", compress = "xz", ascii = TRUE)
save(model, loop, trial, file = "workspace_v2.RData", compress = "xz", version = 2)

spss <- function(x, codes) structure(x, na_values = codes, class = c("haven_labelled_spss", "haven_labelled"))
odd <- trial
odd$down <- 6:1
odd$spelt <- as.character(c(1:5, NA))
odd$sorted <- sort(c(2.5, 1, 3, 4, 5, 6))
odd$score <- spss(c(-1, -2, -3, 1, 2, 3), -1:-3)
odd$answer <- spss(c("x", "a", "b", "a", "b", "a"), "x")
odd$site <- factor(c(10, 2, 1, 10, 2, 1))
odd$flag <- c(TRUE, FALSE, NA, TRUE, TRUE, TRUE)
odd$stay <- as.difftime(1:6, units = "weeks")
odd$seen <- as.Date("2020-01-01") + c(1e12, 1:5)
odd$note <- "caf\xe9"
odd$visits <- as.list(1:6)
odd$bytes <- as.raw(1:6)
odd$inner <- trial
saveRDS(odd, "columns.rds")
writeBin(serialize(odd, NULL, xdr = FALSE), "columns_native.rds")

saveRDS(structure(list(id = 1:2e9), class = "data.frame", row.names = c(NA, -2000000000L)), "long.rds")
