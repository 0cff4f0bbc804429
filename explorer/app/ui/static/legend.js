function short(value) {
  const size = Math.abs(value), rounded = Number(value.toPrecision(3))
  const text = size && (size < 1e-3 || size >= 1e7) ? Number(value.toPrecision(2)).toExponential() : rounded.toLocaleString("en", {maximumFractionDigits: 6})
  return text.replaceAll("-", "−")
}

function drawLegend(holder, {keys, bars}) {
  const entries = keys.map(({shape, colour, text}) => {
    const swatch = element("i", {class: shape})
    swatch.style.color = colour
    return element("span", {}, swatch, text)
  })
  const scales = bars.map(({title, stops, low, high, log}) => {
    const ramp = element("i", {class: "ramp"})
    ramp.style.background = `linear-gradient(to right, ${stops.join(", ")})`
    return element("span", {class: "bar"}, `${title} ${log ? "≤ " : ""}${short(low)}`, ramp, `${short(high)}${log ? " (log)" : ""}`)
  })
  holder.replaceChildren(...entries, ...scales)
}
