"""Speed and memory, as ratios to a peer in the same run. Each `bench_*` module has `measure() -> Iterator[Row]`."""
