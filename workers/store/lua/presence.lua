#!lua flags=allow-oom,no-cluster
-- Count a worker as alive for a while. A negative time says that it has left.

local name, slots, for_ms = unpack(ARGV)
redis.call('ZADD', WORKERS, NOW + for_ms, name .. ':' .. slots)
