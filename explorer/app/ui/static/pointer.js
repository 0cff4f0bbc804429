// Turns a mouse or fingers into hover, click and grab-drag-drop for the server, and into pan and zoom.
// A drag is the server's with any tool but Inspect, or from a handle. Where the page scrolls, a finger
// that goes up or down scrolls it, unless it is on a handle or has a tool that the visitor picked.
function followPointer(area, plots, {panes, stacked, send, onmove, onzoom}) {
  const SLOP = 4, HANDLE = 20, FINGER = 1.6, TIP_STAYS = 2500
  const fingers = new Map()
  let press = null, leaving = null
  const inChart = (event) => event.composedPath().some((node) => node.classList?.contains("card"))
  const atHandle = (at) => at && panes().handles?.some(([x, y]) => Math.hypot(x - at.x, y - at.y) < HANDLE * at.pixel)

  function locate(event, pane) {
    const at = plots.locate(event, pane)
    return at && event.pointerType === "touch" ? {...at, pixel: FINGER * at.pixel} : at
  }

  function pinch() {
    const [a, b] = fingers.values()
    return {clientX: (a.clientX + b.clientX) / 2, clientY: (a.clientY + b.clientY) / 2, apart: Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1}
  }

  function move(from, to, pane) {
    plots.move(plots.locate(from, pane), (to.apart ?? 1) / (from.apart ?? 1), to.clientX - from.clientX, to.clientY - from.clientY)
    onzoom()
  }

  area.addEventListener("pointerdown", (event) => {
    const at = event.button === 0 && !inChart(event) && locate(event)
    if (!at) return
    clearTimeout(leaving)
    area.focus({preventScroll: true})
    area.setPointerCapture(event.pointerId)
    fingers.set(event.pointerId, event)
    if (fingers.size === 1) {
      const tool = panes().tool !== "Inspect", holds = atHandle(at) || (tool && panes().toolbar)
      press = {at, from: event, dragged: false, ours: tool || holds, scrolls: event.pointerType === "touch" && stacked() && !holds}
    } else if (press) {
      send(press.dragged && press.ours ? {kind: "drop", ...press.at} : {kind: "leave"})
      Object.assign(press, {dragged: true, ours: false, scrolls: false})
    }
  })
  area.addEventListener("touchstart", (event) => {
    if (press && !press.scrolls && event.cancelable) event.preventDefault()
  }, {passive: false})

  area.addEventListener("pointermove", (event) => {
    onmove(event)
    const last = fingers.get(event.pointerId)
    if (!press || !last) {
      const at = !press && !inChart(event) && locate(event)
      area.classList.toggle("over-handle", Boolean(atHandle(at)))
      return send(at ? {kind: "hover", ...at} : {kind: "leave"})
    }
    const before = fingers.size > 1 && pinch()
    fingers.set(event.pointerId, event)
    if (before) return move(before, pinch(), press.at.pane)
    const dx = event.clientX - press.from.clientX, dy = event.clientY - press.from.clientY
    if (!press.dragged && Math.hypot(dx, dy) > SLOP && !(press.scrolls && Math.abs(dy) > Math.abs(dx))) {
      press.dragged = true
      send(press.ours ? {kind: "grab", ...press.at} : {kind: "leave"})
    }
    if (!press.dragged) return
    if (press.ours) send({kind: "drag", ...(press.at = locate(event, press.at.pane))})
    // While all is in view there is nowhere to pan to, so a finger points instead.
    else if (event.pointerType === "touch" && plots.fitted) send({kind: "hover", ...locate(event, press.at.pane)})
    else move(last, event, press.at.pane)
  })

  for (const ending of ["pointerup", "pointercancel"])
    area.addEventListener(ending, (event) => {
      if (!fingers.delete(event.pointerId) || fingers.size) return
      if (!press.dragged && ending === "pointerup") {
        send({kind: "click", ...press.at})
        onmove(event)
        if (event.pointerType === "touch" && !press.ours) send({kind: "hover", ...press.at})
      } else if (press.dragged && press.ours) send({kind: "drop", ...press.at})
      press = null
    })

  area.addEventListener("pointerleave", (event) => {
    clearTimeout(leaving)
    leaving = setTimeout(() => send({kind: "leave"}), event.pointerType === "touch" ? TIP_STAYS : 0)
  })

  area.addEventListener("wheel", (event) => {
    const at = !inChart(event) && plots.locate(event)
    if (!at) return
    event.preventDefault()
    // A pinch on a trackpad arrives as a wheel with the control key, in smaller steps.
    plots.move(at, Math.exp(-event.deltaY * (event.deltaMode ? 30 : 1) / (event.ctrlKey ? 100 : 600)))
    onzoom()
  }, {passive: false})
}
