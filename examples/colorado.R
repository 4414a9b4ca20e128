# Writes the Colorado stations and their elevation model, from R's fields, into the working folder.
data(COmonthlyMet, package = "fields")
stations <- data.frame(CO.loc, elev = CO.elev, tmin = CO.tmin.MAM.climate)
write.csv(na.omit(stations), "stations.csv", row.names = FALSE)
cells <- expand.grid(x = CO.elevGrid$x, y = CO.elevGrid$y)
cells$z <- c(CO.elevGrid$z)
write.csv(cells, "elevation.csv", row.names = FALSE)
