#!lua flags=no-writes
-- What a job was submitted with.

local owner, id = unpack(ARGV)
return owns(owner, job_key(id)) and fields(job_key(id), { 'format', 'spec', 'arrays' })
