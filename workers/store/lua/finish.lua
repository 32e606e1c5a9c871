#!lua flags=allow-oom
-- Store a job's result or error, if the worker still holds its lease. Given the length of a lease,
-- claim the next job too: one round trip and one disk write for each job, not two.
-- ARGV: the holder, the length of the next lease or 0, then the arguments of `record`.

local holder, next_lease_ms, id = unpack(ARGV)
local held = holds(holder, id)
if held then record(unpack(ARGV, 3)) end
return { held, next_lease_ms ~= '0' and claim(holder, next_lease_ms) }
