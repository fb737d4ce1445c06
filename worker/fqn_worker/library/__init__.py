"""What `import fqn_worker` offers: the rule on arrays. Needs only numpy and cffi."""
