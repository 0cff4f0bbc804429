// Dots that travel along the arcs. The server sends each arc's spacing once, and the browser does the rest.
function trafficOver(plots) {
  const PERIOD = 1000 / 30
  const canvas = element("canvas", {class: "traffic", "data-dots": 0}), pen = canvas.getContext("2d")
  const calm = matchMedia("(prefers-reduced-motion: reduce)")
  let cells = [], style = null, timer = null

  function drawPane({x0, y0, x1, y1, gap, phase}, [left, top, width, height], travelled) {
    const {x, y, pixel} = plots.camera
    let count = 0
    for (let k = 0; k < gap.length; k++) {
      const sx = width / 2 + (x0[k] - x) / pixel, sy = height / 2 - (y0[k] - y) / pixel
      const dx = (x1[k] - x0[k]) / pixel, dy = (y0[k] - y1[k]) / pixel, length = Math.hypot(dx, dy)
      const apart = Math.max(gap[k] / pixel, length / 400)
      for (let along = (travelled + phase[k] * apart) % apart; along < length; along += apart) {
        const px = sx + dx * along / length, py = sy + dy * along / length
        if (px < 0 || py < 0 || px > width || py > height) continue
        pen.moveTo(left + px + style.size / 2, top + py)
        pen.arc(left + px, top + py, style.size / 2, 0, 2 * Math.PI)
        count++
      }
    }
    return count
  }

  function draw() {
    clearTimeout(timer)
    const wanted = !calm.matches && cells.some((_, pane) => plots.traffic[pane]?.gap.length)
    canvas.hidden = !wanted
    if (!wanted) return void (canvas.dataset.dots = "0")
    // An animation frame does not come while the tab is hidden, so that costs nothing.
    timer = setTimeout(() => requestAnimationFrame(draw), canvas.offsetWidth ? PERIOD : 500)
    if (!canvas.offsetWidth || !plots.camera) return
    const ratio = devicePixelRatio, width = Math.round(canvas.offsetWidth * ratio), height = Math.round(canvas.offsetHeight * ratio)
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, {width, height})
    pen.setTransform(ratio, 0, 0, ratio, 0, 0)
    pen.clearRect(0, 0, width, height)
    pen.beginPath()
    const travelled = style.speed * performance.now() / 1000
    canvas.dataset.dots = String(cells.reduce((sum, cell, pane) => sum + (plots.traffic[pane] ? drawPane(plots.traffic[pane], cell, travelled) : 0), 0))
    pen.fillStyle = style.colour
    pen.fill()
  }

  calm.addEventListener("change", draw)
  return {node: canvas, update(newCells, newStyle) {
    [cells, style] = [newCells, newStyle]
    draw()
  }}
}
