#!lua flags=no-writes
-- ARGV: the owner, and the digest of an idempotency key.
return redis.call('EXISTS', PREFIX .. 'idempotency:' .. ARGV[1] .. ':' .. ARGV[2])
