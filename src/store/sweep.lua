-- Looks after everyone's unwritten batches. Hands over those of one writer that has been silent for
-- ARGV[4] ms (0: hand over nothing), if its key is among ARGV[5]. They stay here until acknowledged.
-- Our own batches numbered below ARGV[6] are written: a rollback has brought them back.
local silence, key_ids, my_oldest = tonumber(ARGV[4]), ARGV[5], tonumber(ARGV[6])
local WEEK, FORGET, TIDY = 7 * 86400000, 300000, 30000

call('HSET', state, my_field, my_record())
acknowledge()

local function seen_at(field)
  return integer((select(3, (redis.call('HGET', state, field) or ''):match(RECORD))))
end

local owners, held, dead, orphans, last_seen = {}, 0, nil, {}, 0
for _, name in ipairs(call('HKEYS', pending)) do
  local id, number = name:match('^(%x+):(%d+):%d+$')
  local field = 'w:' .. (id or '')
  owners[field] = owners[field] or (id and seen_at(field) or 0)
  local readable = id and key_ids:find(id:sub(1, 8), 1, true)
  local silent = math.abs(now - owners[field])
  if (not readable and silent > WEEK) or (id == me and integer(number) < my_oldest) then
    redis.call('HDEL', pending, name)
  else
    held = held + charge(redis.call('HSTRLEN', pending, name))
    if readable and id ~= me and silence > 0 then
      if not dead and silent >= silence then dead = field end
      if field == dead then
        orphans[#orphans + 1] = { integer(number), name }
      elseif last_seen == 0 or owners[field] < last_seen then
        last_seen = math.max(1, owners[field])
      end
    end
  end
end

table.sort(orphans, function(a, b) return a[1] < b[1] end)
local batches = {}
for index, orphan in ipairs(orphans) do
  batches[index] = { orphan[2], redis.call('HGET', pending, orphan[2]) }
end
if dead then
  -- A sign of life on its behalf keeps other writers off these lines while we write them.
  local its_fence, its_landed, _, its_birth = (redis.call('HGET', state, dead) or ''):match(RECORD)
  local record = { its_fence or '0', its_landed or '0', now_text, its_birth or now_text }
  redis.call('HSET', state, dead, table.concat(record, ' '))
end

if math.abs(now - integer(redis.call('HGET', state, 'tidied'))) > TIDY then
  for _, field in ipairs(redis.call('HKEYS', state)) do
    if field:find('^w:') and not owners[field] and field ~= my_field and math.abs(now - seen_at(field)) > FORGET then
      redis.call('HDEL', state, field)
    end
  end
  redis.call('HSET', state, 'tidied', now_text)
end

-- The writers' records count against the cap too.
redis.call('HSET', state, 'held', string.format('%d', held + 160 * math.max(0, redis.call('HLEN', state) - 128)))
return { head, landed_before, now, last_seen, batches }
