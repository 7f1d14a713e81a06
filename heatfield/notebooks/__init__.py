"""What a notebook needs: pictures of meshes and plots, a progress bar, and the shipped notebooks."""
