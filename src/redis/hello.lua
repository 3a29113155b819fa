-- Opens a connection's work. It proves that we can write, and spends every batch number up to ARGV[7],
-- so that a commit still on its way from an abandoned connection cannot land after we have asked about it.
-- With no number it writes nothing.
if info:find('redis_version:[345]%.') or info:find('redis_version:6%.0%.') then
  return redis.error_reply('OLD it must be Redis 6.2 or later')
end

-- None of these changes anything. A user who lacks one is turned away here, not halfway through a commit.
local why = redis.pcall('xadd', state, 'MINID', '~', '0', '*', 'lines', '').err
check('xadd', nil, why and not why:find('WRONGTYPE Operation', 1, true) and why)
for _, command in ipairs({ 'hdel', 'hget', 'hstrlen' }) do call(command, pending, '') end
for _, command in ipairs({ 'hkeys', 'hlen' }) do call(command, pending) end

if ARGV[7] ~= '' then
  if integer(spent) <= tonumber(ARGV[7]) then spent = ARGV[7] end
  -- Dated 10 s back: recent enough that a sweep keeps the record, too old to count as a sign of life. This
  -- writer may be unable to write its lines.
  if math.abs(now - integer(seen)) > 10000 then seen = string.format('%.0f', math.max(0, now - 10000)) end
  call('hset', state, my_field, my_record(), 'clock', now_text)
end
return reply(integer(spent), has_time and 1 or 0, info ~= '' and 1 or 0, info:find('_mode:cluster') and 1 or 0)
