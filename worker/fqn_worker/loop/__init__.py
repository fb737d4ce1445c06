"""The worker's loop: fetch, restore or judge each partition, commit."""
