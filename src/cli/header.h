/* What a report says of the task, above its rows. */
#pragma once

#include "io/report.h"
#include "run/task.h"

void task_header(Report *report, const Request *request, const Task *task);
