"""The formats whose schemas live in a Schema Registry. Each needs its optional extra."""
