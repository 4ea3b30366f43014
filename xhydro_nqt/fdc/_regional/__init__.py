"""From gauges to ungauged basins: regions, their tests, regressions and spatial predictions."""
