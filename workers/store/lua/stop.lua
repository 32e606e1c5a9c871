#!lua flags=allow-oom,no-cluster
-- Cancel or erase an owner's job or batch. A worker that loses its lease stops by itself.

local action, owner, kind, id = unpack(ARGV)
if get(PREFIX .. kind .. ':' .. id, 'owner') ~= owner then return false end
if action == 'erase' then erase(kind, id) else cancel(kind, id) end
return true
