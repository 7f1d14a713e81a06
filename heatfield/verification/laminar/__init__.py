"""The flow solver against exact solutions and public benchmarks."""
