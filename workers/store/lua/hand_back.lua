#!lua flags=allow-oom
-- Put a running job back in its place in the queue. This does not count towards the attempt cap.

local holder, id = unpack(ARGV)
if not holds(holder, id) then return false end
requeue(id)
count('retries')
return true
