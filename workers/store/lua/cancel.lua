#!lua flags=allow-oom
-- Cancel whatever has not ended. A worker that loses its lease stops by itself.

local owner, kind, id = unpack(ARGV)
if not owns(owner, PREFIX .. kind .. ':' .. id) then return false end
cancel[kind](id)
return views[kind](id, true)
