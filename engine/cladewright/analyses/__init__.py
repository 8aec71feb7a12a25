"""One module for each kind of job, and the runner that drives them on this machine."""
