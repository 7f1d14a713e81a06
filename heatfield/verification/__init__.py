"""The solvers against exact solutions and public benchmarks: what `heatfield verify` and the tests run."""
