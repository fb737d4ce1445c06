"""Windows that outlive the process: snapshots, checkpoints and replay. No Kafka calls."""
