"""Pictures of fields and meshes, plots and animations."""
