job_sources = files('converge.c', 'discover.c', 'job.c', 'latch.c', 'sample.c', 'transfer.c', 'witness.c')
