#!lua flags=no-writes
-- Those of the given jobs that still exist, with their results. ARGV: the owner, then job ids.

local jobs = {}
for index = 2, #ARGV do
  if owns(ARGV[1], job_key(ARGV[index])) then table.insert(jobs, job_view(ARGV[index], true)) end
end
return jobs
