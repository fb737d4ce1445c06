"""What passes between the packages: records, readings and the rule. Needs only numpy."""
