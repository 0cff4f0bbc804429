// A chart's frame: its legend, the numbers under the pointer, and a button that enlarges it.
function chartCard(holder, name) {
  const REACH = 40
  let view = null, about = {title: "", keys: []}
  const legend = element("div", {class: "legend"})
  const tip = element("div", {class: "tip", role: "tooltip", hidden: ""})
  const spot = element("div", {class: "spot", hidden: ""})
  const plot = element("div", {class: "plot"}, holder, spot, tip)
  const enlarge = element("button", {type: "button", onclick() {
    card.popover = "auto"
    card.togglePopover()
  }})
  const card = element("div", {class: "card", "data-chart": name.split("/")[1]}, element("div", {class: "top"}, legend, enlarge), plot)

  function label(open) {
    setText(enlarge, open ? "×" : "⤢")
    enlarge.title = enlarge.ariaLabel = open ? "Close the chart" : "Enlarge the chart"
  }
  card.addEventListener("toggle", ({newState}) => {
    label(newState === "open")
    if (newState !== "open") card.popover = null
  })
  label(false)

  const part = (layer) => view.model.document.get_model_by_name(`${name}/${layer}`)
  const reading = (axis, value) => short(axis.tags[0] ? 10 ** value : value)

  function nearest(sx, sy) {
    const {x_scale, y_scale, bbox} = view.frame
    let best = null
    for (const layer of ["curves", "dashed"]) {
      const {xs, ys, colour} = part(layer).data
      xs.forEach((line, k) => line.forEach((x, i) => {
        const y = ys[k][i], px = x_scale.compute(x), py = y_scale.compute(y), far = Math.hypot(px - sx, (py - sy) / 3)
        if (far < (best?.far ?? REACH) && bbox.contains(px, py)) best = {far, x, y, px, py, colour: colour[k]}
      }))
    }
    return best
  }

  // In a chart of responses, each dot is an arc or a pair.
  function dotAt(sx, sy) {
    if (!part("x").axis_label?.startsWith("slack")) return null
    const {x, y} = part("dots").data, {x_scale, y_scale} = view.frame
    let best = null
    x.forEach((_, k) => {
      const px = x_scale.compute(x[k]), py = y_scale.compute(y[k]), far = Math.hypot(px - sx, py - sy)
      if (far < (best?.far ?? REACH / 2)) best = {far, x: x[k], y: y[k], px, py, isDot: true}
    })
    return best
  }

  function point(event) {
    if (!view) return
    const box = holder.getBoundingClientRect(), sx = event.clientX - box.left, sy = event.clientY - box.top
    const x = view.frame.x_scale.invert(sx), across = part("x"), up = part("y")
    if (event.buttons) card.dispatchEvent(new CustomEvent("slide", {detail: x, bubbles: true, composed: true}))
    const found = dotAt(sx, sy) ?? nearest(sx, sy)
    plot.style.cursor = found?.isDot ? "pointer" : ""
    if (found?.isDot && event.type === "click")
      dispatchEvent(new CustomEvent("explorer-dot", {detail: {name, x: found.x, y: found.y}}))
    tip.hidden = !view.frame.bbox.contains(sx, sy) || !across.axis_label
    spot.hidden = tip.hidden || !found
    const lines = [`${across.axis_label}: ${reading(across, found?.x ?? x)}`]
    if (found) {
      const key = !across.axis_label?.startsWith("slack") && about.keys.find(({colour}) => parseInt(colour.slice(1, 7), 16) === found.colour >>> 8)
      lines.push(`${key?.text || up.axis_label || "amount"}: ${reading(up, found.y)}`)
      Object.assign(spot.style, {left: `${found.px}px`, top: `${found.py}px`})
    }
    setText(tip, lines.join("\n"))
    const left = Math.max(0, Math.min(sx + 12, box.width - tip.offsetWidth))
    Object.assign(tip.style, {left: `${left}px`, top: `${sy > 56 ? sy - 52 : sy + 16}px`})
  }
  plot.addEventListener("pointermove", point)
  plot.addEventListener("click", point)
  plot.addEventListener("pointerdown", (event) => {
    plot.setPointerCapture(event.pointerId)
    point(event)
  })
  plot.addEventListener("pointerleave", () => { tip.hidden = spot.hidden = true })

  function watch(plotView) {
    view = plotView
    const show = () => {
      about = view.model.tags[0] ?? about
      drawLegend(legend, {keys: about.keys, bars: []})
      if (about.title) legend.prepend(element("b", {}, about.title))
    }
    view.model.properties.tags.change.connect(show)
    show()
  }

  return {node: card, watch}
}
