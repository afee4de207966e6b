"""Speed and memory, as ratios measured in one run. Each module with a `run(options)` is a benchmark."""
