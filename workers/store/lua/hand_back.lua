#!lua flags=allow-oom,no-cluster
-- Give up a running job. This does not count towards the attempt cap.

if not holds(unpack(ARGV)) then return false end
requeue(ARGV[2])
return true
