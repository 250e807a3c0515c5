"""Reports on a run, and on several routers' runs of one scenario."""
