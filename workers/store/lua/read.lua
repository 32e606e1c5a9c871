#!lua flags=no-writes
-- A job with its result, or a batch with its job ids. Another owner's does not exist.

local owner, kind, id = unpack(ARGV)
return owns(owner, PREFIX .. kind .. ':' .. id) and views[kind](id, true)
