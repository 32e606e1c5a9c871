"""What the API and the workers share: the records in Redis, and the messages that name them."""
