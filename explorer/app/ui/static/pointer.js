// Turns the mouse into hover, click, and grab-drag-drop. With Inspect, dragging is left to Bokeh.
function followPointer(area, plots, tool, send, onmove) {
  const SLOP = 4
  let press = null
  // Over a chart, only the place along its axis matters.
  const onChart = (at) => typeof at.pane === "string"
  const emit = (event) => {
    if (!onChart(event)) send(event)
    else send(event.kind === "hover" ? {kind: "leave"} : {kind: "slide", value: event.x})
  }

  area.addEventListener("pointerdown", (event) => {
    const at = event.button === 0 && event.isPrimary && plots.locate(event)
    if (!at) return
    area.focus({preventScroll: true})
    press = {at, x: event.clientX, y: event.clientY, dragged: false, ours: onChart(at) || tool() !== "Inspect"}
    if (press.ours) {
      event.stopPropagation()
      event.preventDefault()
      area.setPointerCapture(event.pointerId)
    }
  }, true)

  area.addEventListener("pointermove", (event) => {
    onmove(event)
    if (!press) {
      const at = plots.locate(event)
      return emit(at ? {kind: "hover", ...at} : {kind: "leave"})
    }
    if (!press.dragged && Math.hypot(event.clientX - press.x, event.clientY - press.y) > SLOP) {
      press.dragged = true
      emit(press.ours ? {kind: "grab", ...press.at} : {kind: "leave"})
    }
    if (press.dragged && press.ours) emit({kind: "drag", ...(press.at = plots.locate(event, press.at.pane))})
  }, true)

  for (const ending of ["pointerup", "pointercancel"])
    area.addEventListener(ending, (event) => {
      if (press && !press.dragged && ending === "pointerup") emit({kind: "click", ...press.at})
      else if (press?.dragged && press.ours) emit({kind: "drop", ...press.at})
      press = null
    }, true)

  area.addEventListener("pointerleave", () => emit({kind: "leave"}))
}
