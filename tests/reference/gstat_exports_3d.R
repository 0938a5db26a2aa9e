# Fills in the column gamma of gstat_exports_3d.csv: what gstat makes of each text from to_gstat(),
# at the offsets beside it. Run in this directory with: Rscript gstat_exports_3d.R
library(gstat)

rows <- read.csv("gstat_exports_3d.csv")
rows$gamma <- vapply(seq_len(nrow(rows)), function(row) {
  model <- eval(parse(text = rows$call[match(rows$case[row], rows$case)]))
  offset <- unlist(rows[row, c("east", "north", "up")])
  distance <- sqrt(sum(offset^2))
  variogramLine(model, dist_vector = distance, dir = offset / distance)$gamma
}, 0)
write.csv(rows, "gstat_exports_3d.csv", row.names = FALSE)
