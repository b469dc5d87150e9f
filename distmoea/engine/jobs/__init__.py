"""`distmoea submit`: a study as a Ray job. `job` and `outbox` run on the head; the rest at home."""
