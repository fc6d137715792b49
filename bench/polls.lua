-- Polls the jobs job-0 to job-99 in turn, and counts the replies that are not a progress page.
local requests, threads, turn = {}, {}, 0
faults = 0

function setup(thread) table.insert(threads, thread) end

function init(args)
  for job = 0, 99 do
    local body = args[1]:gsub("JOB", "job-" .. job)
    requests[job] = wrk.format("POST", nil, { ["Content-Type"] = "text/xml; charset=utf-8" }, body)
  end
end

function request()
  turn = (turn + 1) % 100
  return requests[turn]
end

function response(status, _, body)
  if status ~= 200 or not body:find("UNSET", 1, true) or body:find("UNCHANGED", 1, true) then faults = faults + 1 end
end

function done(summary)
  local lost = summary.errors.connect + summary.errors.read + summary.errors.write + summary.errors.timeout
  print(string.format("result %f %d", summary.requests / summary.duration * 1e6, threads[1]:get("faults") + lost))
end
