// Calls `lost` once the page's connection has closed.
function onConnectionLost(view, lost) {
  const doc = view.model.document
  // Bokeh would connect again, but the server may have ended this page's session by then.
  doc.config?.setv({reconnect_session: false, notify_connection_status: false}, {sync: false})
  doc.on_event("connection_lost", lost)
}

// Reloads as soon as the server answers. The address and the tab's storage then bring the scene back.
async function reloadWhenServed() {
  const script = [...document.scripts].map(({src}) => src).find((src) => src.startsWith(location.origin))
  for (let pause = 500; ; pause = Math.min(1.5 * pause, 5000)) {
    await new Promise((resolve) => setTimeout(resolve, pause * (0.5 + Math.random())))
    // Asking for the page itself would have the server build one.
    const answer = await fetch(script ?? location.pathname, {method: "HEAD", cache: "no-store"}).catch(() => null)
    if (answer && answer.status < 500) return location.reload()
  }
}
