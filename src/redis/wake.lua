-- Wakes the writer ARGV[7], whose key a commit had not declared, if it is still first in the queue.
if (stored[5] or ''):match('^%x+') == ARGV[7] then wake(ARGV[7], head) end
return reply()
