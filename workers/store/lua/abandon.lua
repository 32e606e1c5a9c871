#!lua flags=allow-oom
-- End the leases of a process that is known to be dead, so that the next sweep takes its jobs.

for _, id in ipairs(held_by(ARGV[1])) do redis.call('ZADD', LEASES, 0, id) end
