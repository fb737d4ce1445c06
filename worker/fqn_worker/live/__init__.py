"""Looks at a deployment from outside. Nothing here joins a group or writes to Kafka."""
