"""Speed and memory, measured as ratios within one run. `make benchmark` runs them all."""
