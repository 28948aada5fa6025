/* Observed orders of accuracy. Each is NaN where the data give none. */
#pragma once

/* From the errors on two grids. */
double order_from_errors(const double h[2], const double error[2]);

/* From the differences between the results on three grids: the p for which C h^p would give them.
 */
double order_from_differences(const double h[3], const double difference[2]);
