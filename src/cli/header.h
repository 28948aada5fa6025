/* What a report says of the task, above its rows. */
#pragma once

#include "io/report/report.h"
#include "run/task.h"

void task_header(Report *report, const Request *request, const Task *task);

/* Says which matrix of a nonlinear problem, or of one in time, is analysed. */
void note_linearisation(Report *report, const Request *request, const Task *task);
