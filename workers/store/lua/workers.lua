#!lua flags=no-writes
-- The live workers, each as 'NAME:SLOTS'.

return (live_workers())
