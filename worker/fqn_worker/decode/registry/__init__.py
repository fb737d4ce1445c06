"""What the formats share whose schemas live in a Schema Registry: the framing and the client."""
