"""Getting a study's runs done: in this process, on a private Ray, on a cluster, or as a submitted job.

`study` is the loop: it takes batches from the `backlog`, hands them to a backend, and stores what returns.
This is the only package that imports Ray.
"""
