-- Opens a connection's work. It proves that we can write, and spends every batch number up to ARGV[4],
-- so that a commit still on its way from an abandoned connection cannot land after we have asked about it.
if integer(fence) <= tonumber(ARGV[4]) then fence = ARGV[4] end
call('HSET', state, my_field, my_record())

local info = redis.pcall('INFO', 'server')
if type(info) ~= 'string' then info = '' end
if info:find('redis_version:[345]%.') or info:find('redis_version:6%.0%.') then
  return redis.error_reply('OLD it must be Redis 6.2 or later')
end
local run = info:match('run_id:(%x+)')
local epoch = run and run .. ' ' .. born or ''
return { head, landed_before, integer(fence), epoch, info:find('_mode:cluster') and 1 or 0 }
