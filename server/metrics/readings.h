#pragma once

#include <prometheus/metric_family.h>

#include <vector>

#include "server/metrics/metrics.h"

namespace reprise::server {

void AppendFamilies(const Readings& readings, std::vector<prometheus::MetricFamily>& families);

}  // namespace reprise::server
