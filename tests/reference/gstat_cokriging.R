# Writes gstat_cokriging.csv: what gstat cokriges with gstat_cokriging_model.R, which is the text of
# to_gstat() for the model in tests/models/test_coregionalization.py.
# Run in this directory with: Rscript gstat_cokriging.R
library(gstat)
library(sp)
options(warn = 2)

soil <- read.csv("../../xvario/datasets/data/meuse.csv")[1:40, ]
soil$organic.matter <- replace(soil$om, 1:15, NA)
coordinates(soil) <- ~ x + y
source("gstat_cokriging_model.R")

places <- data.frame(x = c(181000, 180900, 181200), y = c(333000, 332700, 333400))
coordinates(places) <- ~ x + y
answers <- as.data.frame(predict(g, places, debug.level = 0))
write.csv(answers, "gstat_cokriging.csv", row.names = FALSE)
