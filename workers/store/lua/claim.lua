#!lua flags=allow-oom
-- ARGV: the holder, and the length of the lease.

return claim(unpack(ARGV))
