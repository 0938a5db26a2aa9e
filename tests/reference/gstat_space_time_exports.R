# Writes gstat_space_time_exports.csv: the surfaces that gstat makes of the text from to_gstat().
# Run in this directory with: Rscript gstat_space_time_exports.R
library(gstat)

calls <- c(
  separable = 'vgmST("separable", space = vgm(psill = 0.75, model = "Exp", range = 40.0, nugget = 0.25), time = vgm(psill = 0.875, model = "Sph", range = 5.0, nugget = 0.125), sill = 12.0, temporalUnit = "days")',
  product_sum = 'vgmST("productSum", space = vgm(psill = 3.0, model = "Exp", range = 40.0, nugget = 1.0), time = vgm(psill = 2.0, model = "Sph", range = 5.0, nugget = 0.5), k = 0.5, temporalUnit = "days")',
  metric = 'vgmST("metric", joint = vgm(psill = 9.0, model = "Exp", range = 50.0, nugget = 1.0), stAni = 30.0, temporalUnit = "days")',
  sum_metric = 'vgmST("sumMetric", space = vgm(psill = 3.0, model = "Sph", range = 60.0, nugget = 1.0), time = vgm(psill = 2.0, model = "Exp", range = 2.0, nugget = 0.5), joint = vgm(psill = 8.0, model = "Sph", range = 150.0, nugget = 2.0), stAni = 40.0, temporalUnit = "days")',
  nested = 'vgmST("productSum", space = vgm(psill = 1.0, model = "Nug", range = 0), time = vgm(psill = 1.0, model = "Gau", range = 11.547005383792516, add.to = vgm(psill = 2.0, model = "Sph", range = 5.0, nugget = 0.0)), k = 0.25, temporalUnit = "hours")',
  unbounded = 'vgmST("sumMetric", space = vgm(psill = 0.5, model = "Pow", range = 0.5, nugget = 0.0), time = vgm(psill = 2.0, model = "Lin", range = 0.0, nugget = 0.0), joint = vgm(psill = 2.0, model = "Mat", range = 27.801660041260263, kappa = 0.6, nugget = 1.0), stAni = 8.0)'
)
lags <- expand.grid(timelag = c(0, 0.25, 1, 4, 30), spacelag = c(0, 0.001, 10, 70, 400))

surfaces <- t(sapply(calls, function(call) variogramSurface(eval(parse(text = call)), lags)$gamma))
colnames(surfaces) <- paste(lags$spacelag, lags$timelag)
answers <- data.frame(case = names(calls), surfaces, call = calls, check.names = FALSE)
write.csv(answers, "gstat_space_time_exports.csv", row.names = FALSE)
