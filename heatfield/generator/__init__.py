"""The axial-flux wind generator, an application of the framework. docs/generator.md has its model."""
