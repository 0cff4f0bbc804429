// The Bokeh side of a frame: new columns for sources, and one camera for all panes.
class Plots {
  constructor(prefix) {
    Object.assign(this, {prefix, count: 1, charts: 0, bounds: null, framing: null, fitted: true})
    this.models = new Map()
    this.waiting = {data: {}, props: {}}
    this.found = {}
    this.watched = new WeakSet()
  }

  model(name) {
    if (!this.models.get(name)) {
      const plot = name.split("/", 2).join("/"), own = Bokeh.documents.findLast((each) => each.roots()[0]?.name === plot)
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
    const {ndarray} = Bokeh.require("core/util/ndarray")
    const unpack = (column) => {
      if (Array.isArray(column)) return column.map(unpack)
      if (!column.dtype) return column
      const {at, dtype, shape} = column, bytes = 4 * shape.reduce((a, b) => a * b)
      return ndarray(message.blob?.slice(at, at + bytes) ?? new ArrayBuffer(0), {dtype, shape})
    }
    for (const columns of Object.values(message.data ?? {}))
      for (const key in columns) columns[key] = unpack(columns[key])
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
        } else if (values.bounds) {
          this.setRanges(model, values.bounds)
        } else {
          model.setv(values, {sync: false})
        }
      }
    return Object.values(this.waiting).every((entries) => !Object.keys(entries).length)
  }

  setRanges(plot, [left, bottom, right, top]) {
    this.moving = true
    plot.x_range.setv({start: left, end: right})
    plot.y_range.setv({start: bottom, end: top})
    this.moving = false
  }

  frame({titles, bounds, framing, charts}) {
    if (framing !== this.framing) Object.assign(this, {bounds, framing, fitted: true})
    Object.assign(this, {count: titles.length, charts: charts?.length ?? 0, headroom: titles[0] ? 34 : 0})
  }

  // Keeps both axes at one scale. Returns whether every pane was there to be aimed.
  aim() {
    const views = this.views
    if (!this.bounds || views.includes(null)) return false
    const {width, height} = views[0].frame.bbox
    if (this.fitted) {
      const [left, bottom, right, top] = this.bounds, margin = this.headroom ? 16 : 36
      const pixel = Math.max((right - left) / Math.max(width - margin, 1), (top - bottom) / Math.max(height - margin - this.headroom, 1))
      this.camera = {x: (left + right) / 2, y: (bottom + top + this.headroom * pixel) / 2, pixel}
    }
    views.forEach((view) => this.follow(view))
    return true
  }

  follow(view) {
    const plot = view.model, {x, y, pixel} = this.camera, {width, height} = view.frame.bbox
    const across = pixel * width / 2, up = pixel * height / 2
    const off = Math.abs(plot.x_range.start - x + across) + Math.abs(plot.x_range.end - x - across) +
      Math.abs(plot.y_range.start - y + up) + Math.abs(plot.y_range.end - y - up)
    if (off > pixel / 10) this.setRanges(plot, [x - across, y - up, x + across, y + up])
    if (this.watched.has(view)) return
    this.watched.add(view)
    // The server does the hit-testing, and Bokeh's index of the lines costs more than painting them.
    for (const renderer of plot.renderers.filter(({glyph}) => ["Line", "Segment"].includes(glyph.type)))
      view.views.find_one(renderer).glyph.index_data = () => {}
    for (const side of ["inner_width", "inner_height"])
      plot.properties[side].change.connect(() => queueMicrotask(() => this.aim()))
    plot.y_range.change.connect(() => this.moving || queueMicrotask(() => this.moved(view)))
  }

  moved(view) {
    const {x_range: across, y_range: up} = view.model
    const pixel = (across.end - across.start) / view.frame.bbox.width
    this.camera = {x: (across.start + across.end) / 2, y: (up.start + up.end) / 2, pixel}
    this.fitted = false
    this.views.forEach((other) => other && other !== view && this.follow(other))
  }

  // Where a pointer event is in the picture: in `pane`, or else in whichever pane it is over.
  locate(event, pane = null) {
    const charts = Array.from({length: this.charts}, (_, k) => [`chart ${k}`, this.view(`chart ${k}`)])
    for (const [k, view] of [...this.views.entries(), ...charts]) {
      if (!view || (pane !== null && pane !== k)) continue
      const box = view.canvas_view.el.getBoundingClientRect()
      const sx = event.clientX - box.left, sy = event.clientY - box.top
      if (pane === k || view.frame.bbox.contains(sx, sy))
        return {pane: k, x: view.frame.x_scale.invert(sx), y: view.frame.y_scale.invert(sy), pixel: this.camera?.pixel ?? 1}
    }
    return null
  }
}
