-- Recounts the pending batches, and returns the names of one dead writer's. They stay in Redis until they are
-- acknowledged. Writes nothing if there is nothing to do.
-- ARGV[7]: the ms of silence after which a writer counts as dead, or 0 to look for none.
-- ARGV[8]: the ids of our keys. Only batches under one of them are returned.
-- ARGV[9]: our own batches below this number are written, and are here only because Redis rolled back.
-- ARGV[10]: the writer whose batches we are still fetching.
local silence, key_ids, my_oldest, fetching = tonumber(ARGV[7]), ARGV[8], tonumber(ARGV[9]), ARGV[10]
local WEEK, FORGET, TIDY = 7 * 86400000, 300000, 30000

if is_alive then call('hset', state, my_field, my_record(), 'clock', now_text) end
acknowledge(call)

local function seen_at(field)
  return integer((select(3, (call('hget', state, field) or ''):match(RECORD))))
end

-- A sign of life on a dead writer's behalf keeps other writers off its lines while we write them.
local function claim(field)
  local its_spent, its_landed, _, its_birth = (call('hget', state, field) or ''):match(RECORD)
  local record = { its_spent or '0', its_landed or '0', now_text, its_birth or now_text }
  call('hset', state, field, table.concat(record, ' '), 'clock', now_text)
end
if fetching ~= '' then claim('w:' .. fetching) end

local owners, held, dead, orphans, last_seen = {}, 0, nil, {}, 0
for _, name in ipairs(call('hkeys', pending)) do
  local id, number = name:match('^(%x+):(%d+):%d+$')
  local field = 'w:' .. (id or '')
  owners[field] = owners[field] or (id and seen_at(field) or 0)
  local readable = id and key_ids:find(id:sub(1, 8), 1, true)
  local silent = math.abs(now - owners[field])
  if (not readable and silent > WEEK) or (id == me and integer(number) < my_oldest) then
    call('hdel', pending, name)
  else
    held = held + charge(call('hstrlen', pending, name))
    if readable and id ~= me and silence > 0 then
      if not dead and silent >= silence then dead = field end
      if field == dead then
        orphans[#orphans + 1] = name
      elseif last_seen == 0 or owners[field] < last_seen then
        last_seen = math.max(1, owners[field])
      end
    end
  end
end
if dead then claim(dead) end

if is_alive and math.abs(now - integer(call('hget', state, 'tidied'))) > TIDY then
  for _, field in ipairs(call('hkeys', state)) do
    if field:find('^w:') and not owners[field] and field ~= my_field and math.abs(now - seen_at(field)) > FORGET then
      call('hdel', state, field)
    end
  end
  call('hset', state, 'tidied', now_text)
end

-- The writers' records count against the cap too.
held = string.format('%d', held + 160 * math.max(0, call('hlen', state) - 128))
if held ~= (stored[3] or '0') then call('hset', state, 'held', held) end
return reply(last_seen, table.concat(orphans, ' '))
