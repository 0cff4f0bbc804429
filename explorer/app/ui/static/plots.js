// Segments as one stroke for each colour, the darkest on top.
function shadesAsCurves({x0, y0, x1, y1, colour, width}) {
  const groups = new Map()
  for (let k = 0; k < colour.length; k++) (groups.get(colour[k]) ?? groups.set(colour[k], []).get(colour[k])).push(k)
  const tints = [...groups.keys()].sort((a, b) => b - a), members = tints.map((tint) => groups.get(tint))
  const strokes = (starts, ends) => members.map((own) => {
    const stroke = new Float32Array(3 * own.length).fill(NaN)
    own.forEach((k, i) => { stroke[3 * i] = starts[k]; stroke[3 * i + 1] = ends[k] })
    return stroke
  })
  return {xs: strokes(x0, x1), ys: strokes(y0, y1), colour: bokehArray(tints, {dtype: "uint32"}), width: members.map(([k]) => width[k])}
}

// The Bokeh side of a frame: new columns for sources, and one camera for all panes.
class Plots {
  constructor(prefix, embedded) {
    this.prefix = prefix
    this.embedded = embedded
    this.count = this.scale = 1
    this.traffic = []
    this.shades = {}
    this.bounds = null
    this.framing = null
    this.fitted = true
    this.models = new Map()
    this.waiting = {data: {}, props: {}}
    this.found = {}
    this.watched = new WeakSet()
  }

  model(name) {
    if (!this.models.get(name)) {
      const own = this.embedded().get(name.split("/", 2).join("/"))
      this.models.set(name, own?.get_model_by_name(name))
    }
    return this.models.get(name)
  }

  view(pane) {
    const model = this.model(`${this.prefix}/${pane}`)
    if (!this.found[pane]) this.found[pane] = model && Bokeh.index.find_one(model)
    const view = this.found[pane]
    return view?.frame?.bbox.width > 1 ? view : null
  }

  get views() {
    return Array.from({length: this.count}, (_, pane) => this.view(pane))
  }

  receive(message) {
    const unpack = (column) => {
      if (Array.isArray(column)) return column.map(unpack)
      if (!column.dtype) return column
      const {at, dtype, shape} = column, bytes = 4 * shape.reduce((a, b) => a * b)
      return bokehArray(message.blob?.slice(at, at + bytes) ?? new ArrayBuffer(0), {dtype, shape})
    }
    for (const columns of Object.values(message.data ?? {}))
      for (const key in columns) columns[key] = unpack(columns[key])
    for (const name of Object.keys(message.data ?? {}).filter((each) => each.endsWith("/traffic"))) {
      const pane = Number(name.split("/")[1])
      this.traffic[pane] = {...this.traffic[pane], ...message.data[name]}
      delete message.data[name]
    }
    for (const name of Object.keys(message.data ?? {}).filter((each) => each.endsWith("/shades")))
      message.data[name] = shadesAsCurves(this.shades[name] = {...this.shades[name], ...message.data[name]})
    for (const section of ["data", "props"])
      for (const [name, values] of Object.entries(message[section] ?? {}))
        this.waiting[section][name] = {...this.waiting[section][name], ...values}
    return this.flush()
  }

  // A frame can arrive before the plot that it is for. Returns whether all has been placed.
  flush() {
    for (const [section, entries] of Object.entries(this.waiting))
      for (const [name, values] of Object.entries(entries)) {
        const model = this.model(name)
        // A view that is still being built would miss the change.
        if (!model || !this.view(name.split("/")[1])) continue
        delete entries[name]
        if (section === "data") {
          model.setv({data: {...model.data, ...values}}, {sync: false, check_eq: false})
          // Bokeh reads a layer's styles at each paint, even if it is empty.
          const renderer = this.model(name.split("/", 2).join("/")).renderers.find((each) => each.data_source === model)
          renderer.setv({visible: Object.values(model.data).some((column) => column.length > 0)}, {sync: false})
        } else {
          const {bounds, ...rest} = values
          if (bounds) this.setRanges(model, bounds)
          model.setv(rest, {sync: false})
        }
      }
    return Object.values(this.waiting).every((entries) => !Object.keys(entries).length)
  }

  /** @param {any} plot @param {number[]} bounds */
  setRanges(plot, [left, bottom, right, top]) {
    plot.x_range.setv({start: left, end: right})
    plot.y_range.setv({start: bottom, end: top})
  }

  frame({titles, bounds, framing}) {
    if (framing !== this.framing) Object.assign(this, {bounds, framing, fitted: true})
    this.count = titles.length
  }

  // Keeps both axes at one scale. Returns whether every pane was there to be aimed.
  aim() {
    const views = this.views
    if (!this.bounds || views.includes(null)) return false
    const {width, height} = views[0].frame.bbox
    const [left, bottom, right, top] = this.bounds, margin = Math.min(36 * this.scale, 8 * this.scale + width / 30)
    this.fit = Math.max((right - left) / Math.max(width - margin, 1), (top - bottom) / Math.max(height - Math.max(margin, 24 * this.scale), 1))
    if (this.fitted) this.camera = {x: (left + right) / 2, y: (bottom + top) / 2, pixel: this.fit}
    views.forEach((view) => this.follow(view))
    return true
  }

  window(view = this.view(0)) {
    const {x, y, pixel} = this.camera, across = pixel * view.frame.bbox.width / 2, up = pixel * view.frame.bbox.height / 2
    return [x - across, y - up, x + across, y + up]
  }

  follow(view) {
    const plot = view.model, wanted = this.window(view)
    const now = [plot.x_range.start, plot.y_range.start, plot.x_range.end, plot.y_range.end]
    if (now.some((edge, k) => Math.abs(edge - wanted[k]) > this.camera.pixel / 40)) this.setRanges(plot, wanted)
    if (this.watched.has(view)) return
    this.watched.add(view)
    leaveUnindexed(view)
    for (const side of ["inner_width", "inner_height"])
      plot.properties[side].change.connect(() => queueMicrotask(() => this.aim()))
  }

  // Scales the picture about a point of it, and then moves it by some pixels.
  move({x, y}, factor, dx = 0, dy = 0) {
    const old = this.camera, pixel = Math.min(Math.max(old.pixel / factor, this.fit / 2000), 4 * this.fit), kept = pixel / old.pixel
    this.camera = {x: x + (old.x - x) * kept - dx * pixel, y: y + (old.y - y) * kept + dy * pixel, pixel}
    this.fitted = false
    this.aim()
  }

  // Glides until `bounds` fills the pane, unless the visitor takes over on the way.
  fly([left, bottom, right, top], onmove) {
    const {width, height} = this.view(0).frame.bbox, from = this.camera, start = performance.now()
    const pixel = Math.min(Math.max((right - left) / width, (top - bottom) / height, this.fit / 2000), this.fit)
    const [x0, y0, x1, y1] = pixel < this.fit ? [left, bottom, right, top] : this.bounds
    const to = {x: (x0 + x1) / 2, y: (y0 + y1) / 2}, lasts = matchMedia("(prefers-reduced-motion)").matches ? 1 : 450
    if (this.fitted && pixel === this.fit) return
    const step = (expected) => {
      if (this.camera !== expected) return
      const t = Math.min((performance.now() - start + 1) / lasts, 1), eased = t * t * (3 - 2 * t)
      const size = from.pixel * (pixel / from.pixel) ** eased
      // Panning in step with the zoom keeps the destination on a straight course across the screen.
      const share = Math.abs(pixel / from.pixel - 1) < 0.01 ? eased : (size - from.pixel) / (pixel - from.pixel)
      const camera = this.camera = {x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y), pixel: size}
      this.fitted = false
      this.aim()
      onmove()
      if (t < 1) requestAnimationFrame(() => step(camera))
    }
    step(from)
  }

  // Where a pointer event is in the picture: in `pane`, or else in whichever pane it is over.
  locate({clientX, clientY}, pane = null) {
    for (const [k, view] of this.views.entries()) {
      if (!view || !this.camera || (pane !== null && pane !== k)) continue
      const box = view.canvas_view.el.getBoundingClientRect(), {x, y, pixel} = this.camera
      const sx = clientX - box.left, sy = clientY - box.top, frame = view.frame.bbox
      if (pane === k || frame.contains(sx, sy))
        return {pane: k, x: x + (sx - frame.hcenter) * pixel, y: y - (sy - frame.vcenter) * pixel, pixel}
    }
    return null
  }
}
