// Of these events only the latest matters, and it travels with the next request for a frame.
const CONTINUOUS = new Set(["hover", "leave", "drag", "seek", "slide"])
// In milliseconds. A request that goes unanswered is first mentioned, and then taken for a lost connection.
const SLOW = 6000, DEAD = 45000
// The server draws for a new zoom once it has held still this long.
const ZOOM_RESTS = 120
// Pictures grow their labels with the page's type, up to this factor, if a pane has this many pixels for each.
const MOST_SCALE = 1.5, LEAST_WIDTH = 250
const OFFLINE = {text: "The connection to the server is lost. The scene will come back when it answers.", tone: "alarm", remedy: ""}
const UNANSWERED = {text: "Waiting for the server, which has not answered yet.", tone: "hint", remedy: ""}

export function render({model, view}) {
  const plots = new Plots(model.prefix, () => plotsBeside(view))
  // A notebook can show one explorer twice, and each is then sent the other's answers too.
  const page = {}, asker = Math.random()
  const framed = new URLSearchParams(location.search).get("output") === model.output
  markAsServers(view)
  spareUndrawnBoxes()
  let events = [], asking = false, prompted = false, timer = null, wanted = "all", gone = false
  let settling = null, painted = null, size = [800, 560], scale = 1, cells = [], zooming = null, zoom = {}
  let trouble = null, watches = [], answered = false, flown = null, pointer = {clientX: 0, clientY: 0}

  function ask() {
    if (gone || trouble === OFFLINE) return
    if (asking) return void (prompted = true)
    clearTimeout(timer)
    asking = true
    prompted = false
    model.send_msg({ask: wanted, asker, events: events.splice(0), size, scale, ...(plots.fitted ? {} : zoom)})
    wanted = "changes"
    watches = [setTimeout(report, SLOW, UNANSWERED), setTimeout(() => dispatchEvent(new Event("explorer-unanswered")), DEAD)]
    if (!answered) watches.push(setTimeout(startAgain, SLOW))
  }

  // In a notebook, the first request or its answer can go astray while the channel is still opening.
  function startAgain() {
    watches.forEach(clearTimeout)
    asking = false
    wanted = "all"
    ask()
  }

  function goLive() {
    answered = true
    still.remove()
    if (!model.output) return
    replaceStill(model.output)
    if (framed) parent.postMessage({explorerOutput: model.output}, "*")
  }

  function report(state) {
    if (trouble === state || trouble === OFFLINE) return
    trouble = state
    root.classList.toggle("offline", state === OFFLINE)
    show.sentence(page.sentence)
  }

  function zoomed() {
    clearTimeout(zooming)
    zooming = setTimeout(() => {
      zoom = {window: plots.window(), framing: plots.framing}
      ask()
    }, ZOOM_RESTS)
  }

  function arrange() {
    const {titles: names = [""], charts = 0, paired = false, bounds = [0, 0, 1.4, 1], dots} = page.panes ?? {}
    const style = getComputedStyle(root), stacked = style.getPropertyValue("--stacked").trim() === "1"
    root.classList.toggle("stacked", stacked)
    if (!area.offsetWidth) return
    const [left, bottom, right, top] = plots.bounds ?? bounds, head = names[0] ? 3.1 * parseFloat(style.fontSize) : 0
    const shape = {pictures: names.length, charts, paired, aspect: (right - left) / (top - bottom), head}
    const found = cellsOf(shape, area.offsetWidth, stacked ? null : area.offsetHeight)
    area.style.setProperty("--tall", `${Math.round(found.tall ?? 0)}px`)
    cells = found.pictures.map(([x, y, w, h]) => [x, y + head, w, h - head])
    const inset = (/** @type {number[]} */ [x, y, w, h], gap) => `${y + gap}px calc(100% - ${x + w - gap}px) calc(100% - ${y + h - gap}px) ${x + gap}px`
    cells.forEach((cell, k) => area.style.setProperty(`--picture-${k}`, inset(cell, 0)))
    found.charts.forEach((cell, k) => area.style.setProperty(`--chart-${k}`, inset(cell, 1)))
    titles.classList.toggle("ruled", names.length > 1 || charts > 2)
    titles.replaceChildren(...[...found.pictures, ...found.charts].map((cell, k) =>
      element("div", {style: `inset: ${inset(cell, 0)}; font-size: clamp(0.7em, ${cell[2] / 21}px, 0.92em)`, ...(k < names.length && {class: "title"})}, names[k] ?? "")))
    traffic.update(cells, dots)
    const fitting = Math.max(1, Math.min(Number(style.getPropertyValue("--type")), MOST_SCALE, Math.floor(10 * cells[0][2] / LEAST_WIDTH) / 10))
    if (fitting === scale && size.every((side, k) => Math.abs(side - cells[0][2 + k]) < 1)) return
    size = cells[0].slice(2)
    plots.scale = scale = fitting
    area.style.setProperty("--type", String(scale))
    ask()
  }

  function emit(event) {
    // A brush needs every point of its stroke.
    const keep = event.kind === "drag" && page.panes?.tool !== "Move"
    if (trouble === OFFLINE) return
    if (CONTINUOUS.has(event.kind) && !keep && events.at(-1)?.kind === event.kind) events.pop()
    events.push(event)
    if (asking && !CONTINUOUS.has(event.kind)) model.send_msg({events: events.splice(0)})
    ask()
  }

  // Plots come into being on their own time, and a hidden one only once it is shown.
  function settle() {
    clearTimeout(settling)
    const placed = plots.flush(), aimed = plots.aim()
    root.dataset.ready = String(aimed)
    const [number, destination] = page.panes?.flight ?? []
    if (aimed && destination && number !== flown) {
      flown = number
      plots.fly(destination, zoomed)
    }
    if (!(placed && aimed) && !gone) settling = setTimeout(settle, aimed || !area.offsetWidth ? 150 : 30)
  }

  // A hidden tab has no animation frames, but its run should go on.
  const nextPaint = () => new Promise((resolve) => {
    requestAnimationFrame(() => setTimeout(resolve))
    setTimeout(resolve, 1000)
  })

  async function receive(message) {
    if (message.prompt) return ask()
    const arrived = performance.now(), own = message.asker === asker
    if (own) {
      watches.forEach(clearTimeout)
      if (!answered) goLive()
      report(null)
    } else if (!answered) return
    // One frame may be on its way while the one before is painted, and no more.
    await painted
    if (own) {
      asking = false
      if (prompted || events.length || message.wait === 0) ask()
      else if (message.wait !== null) timer = setTimeout(ask, 1000 * message.wait - (performance.now() - arrived))
    }
    root.dataset.idle = String(!asking && message.wait === null)
    for (const [part, values] of Object.entries(message.page ?? {}))
      show[part](page[part] = {...page[part], ...values})
    if (!plots.receive(message) || message.page?.panes) settle()
    if (message.data) {
      traffic.update(cells, page.panes.dots)
      painted = nextPaint()
    }
  }

  const player = playerBar(emit)
  const titles = element("div", {class: "titles"})
  const tip = element("div", {class: "tip", role: "tooltip", hidden: ""})
  const traffic = trafficOver(plots)
  const present = (value) => emit({kind: "present", value})
  const leave = element("button", {type: "button", hidden: "", onclick: () => present(false)}, "Stop presenting")
  const fit = element("button", {type: "button", title: "Show everything", onclick: () => emit({kind: "fit"})}, "Fit")
  const area = element("div", {class: "area", tabindex: 0, role: "application", "aria-label": "Picture"}, model.get_child("plots"), traffic.node, titles, tip)
  const legend = element("div", {class: "legend"})
  const words = element("span", {class: "words"})
  const remedy = element("button", {type: "button", hidden: "", onclick: () => emit({kind: "remedy"})})
  const sentence = element("div", {class: "sentence"}, words, remedy)
  const root = element("div", {class: "live", "data-prefix": model.prefix}, area, element("div", {class: "under"}, legend, leave, fit), sentence, player.node)
  const still = element("figure", {class: "still"}, element("img", {src: model.still.image ?? "", alt: "The problem and its answer"}), element("figcaption", {}, model.still.sentence))
  if (model.still.image) root.append(still)

  const show = {
    player: player.update,
    legend: (state) => drawLegend(legend, state),
    tip({text}) {
      setText(tip, text)
      tip.hidden = !text
      placeTip()
    },
    panes(state) {
      if (!state.titles) return
      plots.frame(state)
      area.dataset.tool = state.tool
      root.classList.toggle("presenting", state.presenting)
      leave.hidden = !state.presenting
      arrange()
    },
    sentence(said) {
      const state = trouble ?? said ?? {text: "", tone: "plain", remedy: ""}
      setText(words, state.text)
      setText(remedy, state.remedy)
      words.title = state.text
      remedy.hidden = !state.remedy
      sentence.dataset.tone = state.tone
      sentence.setAttribute("role", state.tone === "alarm" ? "alert" : "note")
    },
  }

  // Beside the pointer, and within the part of the picture that is on the screen.
  function placeTip(event = pointer) {
    pointer = event
    if (tip.hidden) return
    const box = area.getBoundingClientRect()
    const place = (at, length, start, end) => Math.max(Math.max(start, 0), at + 14 + length > end ? at - 12 - length : at + 14) - start
    tip.style.left = `${place(event.clientX, tip.offsetWidth, box.left, Math.min(box.right, innerWidth))}px`
    tip.style.top = `${place(event.clientY, tip.offsetHeight, box.top, Math.min(box.bottom, innerHeight))}px`
  }

  followPointer(area, plots, {panes: () => page.panes ?? {tool: "Inspect"}, stacked: () => root.classList.contains("stacked"), send: emit, onmove: placeTip, onzoom: zoomed})
  area.addEventListener("slide", (/** @type {CustomEvent} */ {detail}) => emit({kind: "slide", value: detail}))
  addEventListener("explorer-dot", (/** @type {CustomEvent} */ {detail: {name, x, y}}) => {
    const [prefix, chart] = name.split("/")
    if (prefix === model.prefix) emit({kind: "dot", value: [chart, x, y]})
  })
  addEventListener("keydown", ({key}) => key === "Escape" && page.panes?.presenting && area.offsetWidth && present(false))
  onConnectionLost(view, () => report(OFFLINE))
  // A connection can die without closing. Only a request finds that out.
  for (const change of ["online", "offline"]) addEventListener(change, ask)

  area.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase(), control = event.ctrlKey || event.metaKey
    const kind = control ? {z: event.shiftKey ? "redo" : "undo", y: "redo"}[key]
      : {delete: "delete", backspace: "delete", arrowright: "step", f: "fit"}[key]
    if (kind) emit({kind})
    else if (key === " ") player.toggle()
    else return
    event.preventDefault()
    event.stopPropagation()
  })

  new ResizeObserver(() => requestAnimationFrame(() => {
    if (!area.offsetWidth) return
    if (answered) goLive() // A notebook takes cells out of its page while they are out of view.
    arrange()
    settle()
    ask()
  })).observe(area)
  model.on("msg:custom", receive)
  model.on("remove", () => { gone = true })
  if (framed) ask() // The frame is hidden until it has an answer, and a hidden one is never laid out.
  return root
}
