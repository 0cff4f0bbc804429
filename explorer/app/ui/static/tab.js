// In milliseconds. WebKit throws if the address is replaced over 100 times in 30 seconds.
const ADDRESS_RESTS = 350, TIDY_AFTER = 1500
const TOO_LARGE = "scene=too-large-for-a-link"

const newKey = () => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)

// Storage can be switched off. Without a value this reads, and null removes.
function inSession(name, value) {
  try {
    if (value === null) sessionStorage.removeItem(`explorer:${name}`)
    else if (value !== undefined) sessionStorage.setItem(`explorer:${name}`, value)
    return sessionStorage.getItem(`explorer:${name}`)
  } catch {
    return null
  }
}

// The key of this place in the tab's history. A link that is followed has none. A reload takes the tab's
// last, since Chromium drops the history's state if that is replaced once the reload has begun.
function keyOfPlace() {
  const [navigation] = /** @type {PerformanceNavigationTiming[]} */ (performance.getEntriesByType("navigation"))
  return (navigation?.type === "reload" && inSession("key")) || history.state?.explorer
}

// A duplicated tab has the first one's history and session storage, with this mark still set.
function isDuplicate() {
  const marked = inSession("open") !== null
  inSession("open", "")
  addEventListener("pagehide", () => inSession("open", null))
  return marked
}

// Reloads as soon as the server answers.
async function reloadWhenServed() {
  const script = [...document.scripts].map(({src}) => src).find((src) => src.startsWith(location.origin))
  for (let pause = 500; ; pause = Math.min(1.5 * pause, 5000)) {
    await new Promise((resolve) => setTimeout(resolve, pause * (0.5 + Math.random())))
    // Asking for the page itself would have the server build one.
    const answer = await fetch(script ?? location.pathname, {method: "HEAD", cache: "no-store"}).catch(() => null)
    if (answer && answer.status < 500) return location.reload()
  }
}

export function render({model, view}) {
  // Panel's page has no viewport, so a phone would show a shrunken desktop.
  if (!document.querySelector("meta[name=viewport]"))
    document.head.append(element("meta", {name: "viewport", content: "width=device-width, initial-scale=1"}))

  const own = keyOfPlace(), source = own ?? new URLSearchParams(location.search).get("tab")
  let key = isDuplicate() || !own ? newKey() : own
  inSession("key", key)
  let database = null, blobs = new Map(), unwritten = new Set()
  let partial = false, behind = false, writing = 0, failed = false, reloading = null, tidying = null, resting = null, stale = false
  const status = element("span", {class: "status", role: "status"})

  function report() {
    status.dataset.kept = String(!partial && !behind && !writing && !failed)
    setText(status, partial ? "Keeping a copy…" : model.query.includes(TOO_LARGE) ? "Too large for a link" : "")
  }

  function locate() {
    stale = true
    if (resting) return
    const query = model.query + (model.query.includes(TOO_LARGE) ? `&tab=${key}` : "")
    try {
      history.replaceState({explorer: key}, "", query ? `?${query}` : location.search)
      stale = false
    } catch {
      // It is tried again.
    }
    resting = setTimeout(() => {
      resting = null
      if (stale) locate()
    }, ADDRESS_RESTS)
  }

  async function write(record) {
    const fresh = [...unwritten].filter((name) => blobs.has(name))
    unwritten = new Set()
    writing += 1
    try {
      await writeKept(database, key, record, blobs, fresh)
      failed = false
      clearTimeout(tidying)
      tidying = setTimeout(() => tidyKept(database, key, blobs).catch(() => {}), TIDY_AFTER)
    } catch {
      fresh.forEach((name) => unwritten.add(name))
      // An untouched preset comes back from its address alone.
      if (!failed && blobs.size) model.send_msg({unkept: true})
      failed = blobs.size > 0
    }
    writing -= 1
    report()
  }

  function receive({pieces, data, names, record, apart, ...rest}) {
    document.body.inert = false
    behind = rest.behind ?? behind
    if (apart) {
      history.pushState({explorer: key = newKey()}, "")
      inSession("key", key)
      addEventListener("popstate", ({state}) => {
        inSession("key", state.explorer)
        location.reload()
      })
      blobs = new Map()
    }
    if (!pieces) return report()
    let at = 0
    for (const [name, size] of pieces) {
      blobs.set(name, new Blob([blobs.get(name) ?? "", data.slice(at, at += size)]))
      unwritten.add(name)
    }
    blobs = new Map(names.filter((name) => blobs.has(name)).map((name) => [name, blobs.get(name)]))
    partial = !record
    if (record) write(record)
    else model.send_msg({more: true})
    report()
  }

  async function handOver() {
    let kept = null
    // What the visitor did before their scene was back would be lost to it.
    document.body.inert = Boolean(source)
    try {
      database = await openStorage()
      kept = source && await readKept(database, source)
    } catch {
      // Storage can be switched off. The visitor is told once there is something to lose.
    }
    if (!kept) return model.send_msg({nothing: true})
    blobs = kept.blobs
    if (key !== source) write(kept.record)
    const all = [["record", new Blob([kept.record])], ...blobs]
    const file = new File(all.map(([, blob]) => blob), "kept")
    await uploader(model, () => {})([file], {blobs: all.map(([name, blob]) => [name, blob.size])})
  }

  const reload = () => { reloading ??= reloadWhenServed() }
  onConnectionLost(view, reload)
  addEventListener("explorer-unanswered", reload)
  addEventListener("beforeunload", (event) => (partial || behind || failed) && !reloading && event.preventDefault())
  const early = new Map()
  let next = 0
  model.on("msg:custom", (message) => {
    if (message.number !== undefined) early.set(message.number, message)
    for (; early.has(next); early.delete(next++)) receive(early.get(next))
  })
  model.on("query", () => {
    locate()
    report()
  })
  locate()
  handOver().then(report)
  return status
}
