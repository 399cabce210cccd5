"""Random problems whose answers are known without this package, for `benchmarks.audit`."""
