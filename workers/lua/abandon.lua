#!lua flags=allow-oom
-- End the lease of a process that is known to be dead, so that the next sweep takes its job.

for _, id in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
  if holds(ARGV[1], id) then redis.call('ZADD', LEASES, 0, id) end
end
