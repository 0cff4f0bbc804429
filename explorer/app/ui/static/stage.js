// Of these events only the latest matters, and it travels with the next request for a frame.
const CONTINUOUS = new Set(["hover", "leave", "drag", "seek", "slide"])

export function render({model, view}) {
  const plots = new Plots(model.prefix)
  const page = {}
  // Bokeh takes a model that came after the page loaded for one of its own making, and sends it back.
  view.model.document._new_models.delete(view.model)
  let events = [], asking = false, prompted = false, timer = null, wanted = "all", gone = false
  let settling = null, painted = null, size = [800, 560]

  function ask() {
    if (gone) return
    if (asking) return void (prompted = true)
    clearTimeout(timer)
    asking = true
    prompted = false
    model.send_msg({ask: wanted, events: events.splice(0), size})
    wanted = "changes"
  }

  function emit(event) {
    // A brush needs every point of its stroke.
    const keep = event.kind === "drag" && page.panes?.tool !== "Move"
    if (CONTINUOUS.has(event.kind) && !keep && events.at(-1)?.kind === event.kind) events.pop()
    events.push(event)
    if (asking && !CONTINUOUS.has(event.kind)) model.send_msg({events: events.splice(0)})
    ask()
  }

  // Plots come into being on their own time, and a hidden one only once it is shown.
  function settle() {
    clearTimeout(settling)
    const placed = plots.flush(), aimed = plots.aim()
    root.dataset.ready = aimed
    if (!(placed && aimed) && !gone) settling = setTimeout(settle, aimed || !area.offsetWidth ? 150 : 30)
  }

  // A hidden tab has no animation frames, but its run should go on.
  const nextPaint = () => new Promise((resolve) => {
    requestAnimationFrame(() => setTimeout(resolve))
    setTimeout(resolve, 1000)
  })

  async function receive(message) {
    if (message.prompt) return ask()
    const arrived = performance.now()
    // One frame may be on its way while the one before is painted, and no more.
    await painted
    asking = false
    if (prompted || events.length || message.wait === 0) ask()
    else if (message.wait !== null) timer = setTimeout(ask, 1000 * message.wait - (performance.now() - arrived))
    root.dataset.idle = !asking && message.wait === null
    for (const [part, values] of Object.entries(message.page ?? {}))
      show[part](page[part] = {...page[part], ...values})
    if (!plots.receive(message) || message.page?.panes) settle()
    if (message.data) painted = nextPaint()
  }

  const player = playerBar(emit)
  const titles = element("div", {class: "titles"})
  const tip = element("div", {class: "tip", role: "tooltip", hidden: ""})
  const fit = element("button", {type: "button", class: "fit", title: "Show everything", onclick: () => emit({kind: "fit"})}, "Fit")
  const area = element("div", {class: "area", tabindex: 0, role: "application", "aria-label": "Picture"}, model.get_child("plots"), titles, tip)
  const legend = element("div", {class: "legend"})
  const words = element("span", {class: "words"})
  const remedy = element("button", {type: "button", hidden: "", onclick: () => emit({kind: "remedy"})})
  const sentence = element("div", {class: "sentence"}, words, remedy)
  const root = element("div", {class: "live", "data-prefix": model.prefix}, area, fit, legend, sentence, player.node)

  const show = {
    player: player.update,
    legend: (state) => drawLegend(legend, state),
    tip({text}) {
      setText(tip, text)
      tip.hidden = !text
    },
    panes(state) {
      plots.frame(state)
      area.dataset.tool = state.tool
      const charts = (state.charts ?? []).map(({title, keys}) => {
        const key = element("div", {class: "key"})
        drawLegend(key, {keys, bars: []})
        key.prepend(title)
        return element("div", {}, key)
      })
      titles.replaceChildren(...state.titles.map((title) => element("div", {class: "title"}, title)), ...charts)
      titles.classList.toggle("grid", titles.children.length > 1)
    },
    sentence(state) {
      setText(words, state.text)
      setText(remedy, state.remedy)
      words.title = state.text
      remedy.hidden = !state.remedy
      sentence.dataset.tone = state.tone
      sentence.setAttribute("role", state.tone === "alarm" ? "alert" : "note")
    },
  }

  followPointer(area, plots, () => page.panes?.tool ?? "Inspect", emit, (event) => {
    const box = area.getBoundingClientRect(), x = event.clientX - box.left, y = event.clientY - box.top
    const shift = (place, size) => place > size * 0.6 ? "calc(-100% - 12px)" : "14px"
    Object.assign(tip.style, {left: `${x}px`, top: `${y}px`, translate: `${shift(x, box.width)} ${shift(y, box.height)}`})
  })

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

  new ResizeObserver(([{contentRect: {width, height}}]) => {
    if (!width || !height) return
    size = [width, height]
    settle()
    ask()
  }).observe(area)
  model.on("msg:custom", receive)
  model.on("remove", () => { gone = true })
  return root
}
