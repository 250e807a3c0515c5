"""Many runs, as jobs on cores or on Dask: `compare`, `sweep` and `paper`."""
