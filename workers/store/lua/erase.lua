#!lua flags=allow-oom
-- Stop a job or a batch, and remove every trace of it.

local owner, kind, id = unpack(ARGV)
if not owns(owner, PREFIX .. kind .. ':' .. id) then return false end
erase[kind](id)
return true
